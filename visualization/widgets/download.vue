<template>
  <v-btn outlined color="primary" :loading="waiting > 0" @click="ask">
    <v-icon left>mdi-download</v-icon>{{ label }}
  </v-btn>
</template>
<script>
module.exports = {
  data() { return {waiting: 0}; },
  methods: {
    ask({detail: clicks}) {
      if (clicks > 1) return;
      this.waiting++;
      this.request({});
    },
    jupyter_save(buffers) {
      this.waiting--;
      if (!buffers || !buffers.length) return;
      const href = URL.createObjectURL(new Blob(buffers));
      Object.assign(document.createElement("a"), {href, download: this.name}).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    },
  },
};
</script>
