"""The two widgets that Solara lacks: a file input with a dialog, and the report's parts."""

from __future__ import annotations

from typing import Any

import ipyvuetify
import traitlets

from ..reporting.page import asset, plotly_script
from .form import Upload

_PICKER = """
<template>
  <div class="coord-picker">
    <input ref="input" type="file" :aria-label="label" hidden @change="send">
    <v-btn outlined small color="primary" :title="label" @click="$refs.input.click()">File…</v-btn>
    <div>
      <div class="caption">{{ label }}</div>
      <div :class="problem ? 'error--text' : name ? 'font-weight-medium' : 'text--secondary'">
        {{ problem || name || hint }}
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
"""

# Not an anywidget, which gives up if a busy browser needs two seconds to load its script.
_PARTS = """
<template>
  <div ref="holder" class="tex2jax_ignore mathjax_ignore"></div>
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
      const root = Object.assign(document.createElement("div"), {className: "coord-parts"});
      root.innerHTML = this.html;
      this.clear();
      this.$refs.holder.replaceChildren(root);
      this.ending = window.mesaCoordMount(root, name => this.exclude({name}));
    },
  },
};
</script>
"""


class FilePicker(ipyvuetify.VuetifyTemplate):
    """A widget whose `upload` is the chosen file once all of it has arrived, or None."""

    template = traitlets.Unicode(_PICKER).tag(sync=True)
    label = traitlets.Unicode().tag(sync=True)
    hint = traitlets.Unicode().tag(sync=True)
    name = traitlets.Unicode().tag(sync=True)
    upload = traitlets.Any(None, allow_none=True)

    def vue_piece(self, about: dict[str, Any], buffers: list[memoryview] | None = None) -> None:
        """Take the next piece of a file."""
        if about["start"] == 0:
            self._pieces: list[bytes] = []
        self._pieces += map(bytes, buffers or ())
        if about["last"]:
            self.upload, self._pieces = Upload(about["name"], b"".join(self._pieces)), []

    def vue_forget(self, _: object) -> None:
        """Drop the file."""
        self.upload = None


class Parts(ipyvuetify.VuetifyTemplate):
    """Shows `html` from `reporting`, and calls `excluding` with each name that is excluded."""

    template = traitlets.Unicode(_PARTS).tag(sync=True)
    html = traitlets.Unicode().tag(sync=True)
    script = traitlets.Unicode().tag(sync=True)
    excluding = traitlets.Any()

    def vue_send_script(self, _: object) -> None:
        """Send Plotly and `parts.js`, which a browser asks for only once."""
        own = f"const Plotly = module.exports;\n{asset('parts.js')}\nreturn mount;"
        self.script = f"{{{plotly_script()}\n}}\n{own}"

    def vue_exclude(self, pressed: dict[str, str]) -> None:
        """Take the name whose button was pressed."""
        self.excluding(pressed["name"])
