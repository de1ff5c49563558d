"""The other end of the topics: what `ecgd watch` shows and `ecgd send` sends."""
