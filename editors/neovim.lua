vim.filetype.add({ extension = { mpst = "mpst" } })
vim.lsp.config("mpstgen", {
	cmd = { "mpstgen", "lsp" },
	filetypes = { "mpst" },
	root_markers = { "go.mod", ".git" },
})
vim.lsp.enable("mpstgen")
