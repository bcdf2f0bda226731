// Any game, a history at a time.

function treeView(view, boardStyle) {
  const drawn = walker(view, (steps, node, go) => {
    const follow = (move) => go([...lineOf(steps), node.moves.indexOf(move)]);
    const reach = steps.reduce((product, step) => product * step.move.p, 1);
    const seen = [
      node.board && board(boardStyle, node.board, node.real && `What player ${node.player} sees`, node.moves, follow),
      node.real?.length > 0 && html("div.real", {}, board(boardStyle, node.real, "The real board")),
      node.sees && html("figure.sees", {}, html("pre", { tabindex: 0 }, node.sees), node.moves && html("figcaption.note", {}, `What player ${node.player} knows`)),
    ].filter(Boolean);
    return [
      turnHeading(node.moves ? `${moverOf(node)} moves` : "The game is over"),
      note(
        node.atOnce && "The players move at once, so none sees what the others choose. ",
        boardStyle?.shape === "hexagons" && "Black, player 0, joins the top and the bottom. ",
        steps.length > 0 && `Play gets here with probability ${number(reach, 3)}.`,
      ),
      html("div.beside", {}, seen.length > 0 && html("div.seen", {}, seen), node.moves ? moveList(node, follow) : returnsTable(node)),
    ];
  });
  return [drawn, view.sampled && note("This game draws its own chance, so each chance move shows one draw.")];
}

const MOVES_IN_THEIR_OWN_ORDER = 12;

function moveList({ moves, unlisted }, follow) {
  const listed = moves.length > MOVES_IN_THEIR_OWN_ORDER ? moves.toSorted((a, b) => b.p - a.p) : moves;
  const rest = unlisted && note(`${count(unlisted)} less likely moves have the other ${percent(Math.max(1 - sum(moves.map((move) => move.p)), 0))}.`);
  return html("div.moves", {}, listed.map((move) => moveButton(move, () => follow(move))), rest);
}

function returnsTable({ returns }) {
  return html("div.moves", {}, table("Returns", ["", "Return"], returns.map((each, player) => [`Player ${player}`, number(each)])));
}
