"""A file input. Solara's own takes only dropped files, and opens no dialog."""

from __future__ import annotations

from typing import Any

import ipyvuetify
import traitlets

from .control_model import Upload

_TEMPLATE = """
<template>
  <v-file-input :label="label" :error-messages="problem" @change="send" dense outlined show-size
    prepend-icon="" prepend-inner-icon="mdi-paperclip" />
</template>
<script>
module.exports = {
  data() { return {problem: null, latest: 0}; },
  methods: {
    async send(file) {
      const turn = ++this.latest, size = 1 << 20;
      this.problem = null;
      if (file && file.size > 100 * size) {
        this.problem = "Over 100 MB: name this file on the command line.";
      }
      if (!file || this.problem) return this.forget({});
      try {
        // In pieces, because the server limits the size of a message.
        for (let start = 0; start === 0 || start < file.size; start += size) {
          const piece = await file.slice(start, start + size).arrayBuffer();
          if (turn !== this.latest) return;
          this.piece({name: file.name, start, last: start + size >= file.size}, [piece]);
        }
      } catch (error) {
        this.problem = "The browser could not read this file.";
        this.forget({});
      }
    },
  },
};
</script>
"""


class FilePicker(ipyvuetify.VuetifyTemplate):
    """A widget whose `upload` is the chosen file once all of it has arrived, or None."""

    template = traitlets.Unicode(_TEMPLATE).tag(sync=True)
    label = traitlets.Unicode().tag(sync=True)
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
