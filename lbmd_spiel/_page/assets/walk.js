// Clicking through nodes. The line so far is in the address, so the browser's back button and links work.

// `draw` gets the steps taken, the node, and a function that goes to a line of moves. `passes` tells which nodes are never stopped at.
function walker(view, draw, passes = () => false) {
  const holder = html("div", { id: "walk" });
  const go = (line) => (location.hash = `line=${line.join(".")}`);
  let latest = 0;

  async function show() {
    const wanted = (location.hash.match(/^#line=([\d.]+)$/)?.[1].split(".") ?? []).map(Number);
    const [steps, turn] = [[], ++latest];
    let node = view.nodes[0];
    for (;;) {
      if (!node.moves?.[wanted[steps.length]]?.to) wanted.length = steps.length;
      const choice = wanted[steps.length] ?? (passes(node) ? node.moves.findIndex((move) => move.to) : -1);
      if (choice < 0) break;
      steps.push({ node, choice, move: node.moves[choice] });
      node = view.nodes[node.moves[choice].to];
    }
    const drawn = await draw(steps, node, go);
    if (turn !== latest) return;
    const focused = holder.contains(document.activeElement) && document.activeElement;
    holder.replaceChildren(html("div", {}, trail(steps, go, passes), drawn));
    holder.dataset.line = lineOf(steps).join(".");
    if (focused) (holder.querySelector(`[data-key="${focused.dataset.key}"]`) ?? holder.querySelector("h3")).focus({ preventScroll: true });
  }

  addEventListener("hashchange", show);
  show();
  const part = `Only the likeliest part of the game is on this page: ${count(view.nodes.length)} positions. A move without an arrow leads beyond it.`;
  return [holder, !view.whole && html("p.part", {}, part)];
}

const lineOf = (steps) => steps.map((step) => step.choice);
const moverOf = (node) => (node.player === undefined ? "Chance" : `Player ${node.player}`);
const turnHeading = (...words) => html("h3", { tabindex: -1 }, words);

function trail(steps, go, passes) {
  const crumb = (length, ...words) => html("button.crumb", { onclick: () => go(lineOf(steps).slice(0, length)) }, words);
  const crumbs = steps.map(({ node, move }, k) =>
    crumb(k + 1, !passes(node) && html("small", {}, node.player === undefined ? "chance " : `P${node.player} `), move.name),
  );
  return html("nav.trail", { "aria-label": "The moves so far" }, crumb(0, "Start"), crumbs);
}

// A move that leads nowhere on the page can still be read by keyboard.
function moveButton(move, follow, look = "") {
  const attributes = move.to ? { onclick: follow } : { "aria-disabled": true, title: move.ends ? "The hand ends" : "Beyond this page" };
  const sign = html("span.sign", {}, move.to ? "\u203a" : move.ends && "end");
  return html("button.move", attributes, look && html(`span.swatch.${look}`), html("span.name", {}, move.name), bar(move.p, look), html("span.share", {}, percent(move.p)), sign);
}
