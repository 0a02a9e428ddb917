// Runs `seqdsl lsp` for design files. All the language's knowledge is in that server.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function start() {
  const command = vscode.workspace.getConfiguration("seqdsl").get("path");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "seqdsl" }));
  // The server is not started in the open folder, where Windows would look for the program first.
  const server = { command, args: ["lsp"], options: { cwd: __dirname } };
  client = new LanguageClient("seqdsl", "seqdsl", server, { documentSelector });
  try {
    await client.start();
  } catch {
    const choice = await vscode.window.showErrorMessage(
      `"${command} lsp" could not be started. Install seqdsl, or give its full path in seqdsl.path.`,
      "Open the setting",
    );
    if (choice) {
      await vscode.commands.executeCommand("workbench.action.openSettings", "seqdsl.path");
    }
  }
}

async function stop() {
  const running = client;
  client = undefined;
  // A client that never started refuses to stop.
  await running?.dispose().catch(() => {});
}

async function restart() {
  await stop();
  start();
}

function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("seqdsl.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("seqdsl.path")) {
        restart();
      }
    }),
  );
  start();
}

module.exports = { activate, deactivate: stop };
