<template>
  <div class="coord-field" :data-typing="unsent">
    <v-text-field v-if="kind === 'text'" v-bind="looks" v-model="draft" @change="enter"
      @keyup.enter="confirm({})" />
    <v-checkbox v-else-if="kind === 'tick'" v-bind="looks" :input-value="draft" @change="enter" />
    <v-combobox v-else-if="kind === 'names'" v-bind="looks" :value="draft || []" append-icon=""
      multiple small-chips deletable-chips :search-input.sync="typing" @change="enter" @blur="leave" />
    <v-select v-else v-bind="looks" :value="draft || null" :items="items" :clearable="clearable"
      :multiple="kind === 'choices'" @change="enter" />
    <div v-if="help" class="coord-help">{{ help }}</div>
  </div>
</template>
<script>
module.exports = {
  data() { return {draft: null, typing: null, sent: []}; },
  created() { this.draft = this.value; },
  computed: {
    last() { return this.sent[this.sent.length - 1] || JSON.stringify(this.value); },
    unsent() {
      return Boolean(this.typing) || this.kind === "text" && JSON.stringify(this.draft) !== this.last;
    },
    looks() {
      return {
        label: this.label, "aria-description": this.help, dense: true, outlined: true,
        hideDetails: true,
      };
    },
  },
  watch: {
    // The server's echo of an entry may arrive when more has been typed, and must not replace that.
    value(value) {
      const echo = this.sent.indexOf(JSON.stringify(value));
      if (echo < 0) this.draft = value;
      this.sent = echo < 0 ? [] : this.sent.slice(echo + 1);
    },
  },
  methods: {
    enter(given) {
      const value = given && given.length !== 0 ? given : "", text = JSON.stringify(value);
      this.draft = value;
      if (text === this.last) return;
      this.sent.push(text);
      this.commit({value});
    },
    // Vuetify would add the last name only after the click that left the box has had its effect.
    leave() {
      if (this.typing) this.enter([...new Set([...this.draft, this.typing])]);
      this.typing = null;
    },
  },
};
</script>
