<template>
  <div class="coord-picker">
    <input ref="input" type="file" :aria-label="label" hidden @change="send">
    <v-btn outlined small color="primary" :title="label" @click="$refs.input.click()">File…</v-btn>
    <div>
      <div class="caption">{{ label }}</div>
      <div :class="problem ? 'error--text' : name ? 'font-weight-medium' : 'text--secondary'">
        {{ problem || name || help }}
      </div>
    </div>
    <v-btn v-if="name" icon small :aria-label="'Remove ' + name" @click="forget({})">
      <v-icon small>mdi-close</v-icon>
    </v-btn>
  </div>
</template>
<script>
module.exports = {
  data() { return {problem: null, latest: 0}; },
  methods: {
    async send({target}) {
      const file = target.files[0], turn = ++this.latest, size = 1 << 20;
      target.value = "";  // so that the same file can be chosen again, once it is mended
      if (!file) return;
      this.problem = file.size > 100 * size ? "Over 100 MB: name it on the command line." : null;
      if (this.problem) return;
      try {
        // In pieces, because the server limits the size of a message.
        for (let start = 0; start === 0 || start < file.size; start += size) {
          const piece = await file.slice(start, start + size).arrayBuffer();
          if (turn !== this.latest) return;
          this.piece({name: file.name, start, last: start + size >= file.size}, [piece]);
        }
      } catch (error) {
        this.problem = "The browser could not read this file.";
      }
    },
  },
};
</script>
