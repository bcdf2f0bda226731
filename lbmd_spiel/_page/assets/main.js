// Lays the sections out.

const page = JSON.parse(document.getElementById("data").textContent);
const policyView = { matrix: matrixView, tree: treeView, poker: pokerView }[page.policy.kind];

// A long game string has its parameters in small print.
const [, gameName, parameters] = page.title.match(/^(\w+)\((.{40,})\)$/) ?? [null, page.title];

document.title = gameName;
fill(document.querySelector("main"), {}, [
  html("header", {}, html("h1", {}, gameName), parameters && note(parameters.replaceAll(",", ", ")), page.caption && note(page.caption)),
  html("div.summary", {}, scoreSection(page.score), curvesSection(page.curves)),
  section("policy", "Policy", policyView(page.policy, page.boardStyle)),
  leaksSection(page.score, page.boardStyle),
]);
