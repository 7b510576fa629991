<template>
  <div ref="holder" class="tex2jax_ignore mathjax_ignore" tabindex="-1" style="outline: 0"></div>
</template>
<script>
module.exports = {
  mounted() { window.mesaCoordMount || this.script ? this.show() : this.send_script({}); },
  beforeDestroy() { this.clear(); },
  watch: {html() { this.show(); }, script() { this.show(); }},
  methods: {
    clear() { if (this.ending) this.ending.then(end => end()); },
    show() {
      if (!window.mesaCoordMount && !this.script) return;
      // Plotly gets a `module` of its own and no `define`, so that it ignores the page's loader.
      window.mesaCoordMount = window.mesaCoordMount
        || new Function("module", "define", this.script)({exports: {}});
      const holder = this.$refs.holder, focused = holder.contains(document.activeElement);
      const excluders = () => [...holder.querySelectorAll("button[aria-label^='Exclude ']")];
      const row = excluders().indexOf(document.activeElement);
      const root = Object.assign(document.createElement("div"), {className: "coord-parts"});
      root.innerHTML = this.html;
      // What the user has unfolded stays so in the next answer.
      const title = fold => fold.firstChild.textContent;
      const open = [...holder.querySelectorAll("details[open]")].map(title);
      root.querySelectorAll("details").forEach(fold => { fold.open = open.includes(title(fold)); });
      this.clear();
      holder.replaceChildren(root);
      this.ending = window.mesaCoordMount(root, name => this.exclude({name}));
      // Whoever uses the keyboard goes on from the same row, and not from the top of the page.
      if (focused) (excluders().slice(0, row + 1).pop() || holder).focus({preventScroll: true});
    },
  },
};
</script>
