"""The language server, `seqdsl lsp`: messages, completion and answers in an editor."""
