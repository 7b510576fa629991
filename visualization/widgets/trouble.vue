<template>
  <div ref="place" tabindex="-1" class="coord-trouble">
    <div v-if="answers.length" ref="question" :key="text" class="coord-notice coord-news"
      tabindex="-1" role="group" :aria-label="text" :aria-description="detail">
      <h3>{{ text }}</h3>
      <div>{{ detail }}</div>
      <div class="coord-answers">
        <v-btn v-for="each in answers" :key="each" outlined color="primary" @click="choose(each)">
          {{ each }}
        </v-btn>
      </div>
    </div>
    <div v-else-if="text" :key="text" role="alert" class="coord-notice coord-error">{{ text }}</div>
  </div>
</template>
<script>
const LOOK_AGAIN = 300;  // milliseconds

module.exports = {
  mounted() { this.present(); },
  beforeDestroy() { clearTimeout(this.waiting); },
  watch: {text() { this.$nextTick(this.present); }},
  methods: {
    present() {
      clearTimeout(this.waiting);
      if (!this.text) return;
      if (document.querySelector(".coord-field[data-typing]:focus-within")) {
        this.waiting = setTimeout(this.present, LOOK_AGAIN);
        return;
      }
      this.$refs.place.scrollIntoView({block: "nearest"});
      // The group and not a button, so that a key which was meant for a box answers nothing.
      if (this.$refs.question) this.$refs.question.focus({preventScroll: true});
    },
    choose(text) {
      // The button is about to go. From here, Tab leads to what takes its place.
      this.$refs.place.focus({preventScroll: true});
      this.answer({text});
    },
  },
};
</script>
