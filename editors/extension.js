// The VS Code extension starts "mpstgen lsp" when the first .mpst file is opened.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = function (context) {
	const [command, ...args] = vscode.workspace.getConfiguration("mpst").get("command");
	// An imported file may change on disk while only its importer is open.
	const watcher = vscode.workspace.createFileSystemWatcher("**/*.mpst");
	context.subscriptions.push(watcher);
	client = new LanguageClient(
		"mpst",
		"mpstgen",
		{ command, args },
		{
			documentSelector: [
				{ language: "mpst", scheme: "file" },
				{ language: "mpst", scheme: "untitled" },
			],
			synchronize: { fileEvents: watcher },
		},
	);
	return client.start();
};

exports.deactivate = function () {
	return client?.stop();
};
