// A game of one simultaneous move: each player's mix, beside the payoffs.

function matrixView(view) {
  const mixes = view.sides.map((side, player) => mixTable(side, `Player ${player}${view.table ? [" (rows)", " (columns)"][player] : ""}`));
  const payoffs = view.table ? payoffTable(view) : outcomeTable(view);
  return html("div.beside", {}, html("div.mixes", {}, mixes, note("An action earns this against the other players' mixes.")), html("div", {}, payoffs));
}

function mixTable({ moves, actions }, title) {
  const isPart = moves.length < actions;
  const scale = isPart ? moves[0].p : 1;
  const rows = moves.map((move) => [move.name, html("span.gauge", {}, bar(move.p / scale), percent(move.p)), number(move.earns, 3)]);
  const part = `Only the likeliest part: ${moves.length} of ${count(actions)} actions, played ${percent(sum(moves.map((move) => move.p)))} of the time.`;
  return [html("h3", {}, title), isPart && html("p.part", {}, part), table(title, ["Action", "Played", "Earns"], rows)];
}

function payoffTable({ sides, table: cells }) {
  const [rows, columns] = sides.map((side) => side.moves);
  const likeliest = Math.max(...rows.map((move) => move.p)) * Math.max(...columns.map((move) => move.p));
  const heading = (move) => [move.name, html("small", {}, percent(move.p))];
  const cell = (row, column, payoffs) =>
    html("span.payoff", { style: `--weight:${(row.p * column.p) / likeliest}` }, payoffs.map((payoff) => number(payoff, 3)).join(", "));
  const lines = rows.map((row, r) => [heading(row), ...columns.map((column, c) => cell(row, column, cells[r][c]))]);
  return [
    html("h3", {}, cells[0][0].length > 1 ? "Payoffs: player 0's, player 1's" : "Player 0's payoffs"),
    html("div.payoffs", {}, table("Payoffs", ["", ...columns.map(heading)], lines)),
    note("The darker a cell, the more often it is played."),
  ];
}

function outcomeTable({ sides, outcomes, allOutcomes }) {
  const rows = outcomes.toSorted((a, b) => b.p - a.p).map(({ names, p, returns }) => [percent(p), ...names, returns.map((each) => number(each, 3)).join(", ")]);
  return [
    html("h3", {}, "Payoffs"),
    outcomes.length < allOutcomes && html("p.part", {}, `Only the likeliest part: ${outcomes.length} of ${count(allOutcomes)} outcomes.`),
    table("Payoffs", ["Played", ...sides.map((_, player) => `Player ${player}`), "Payoffs"], rows),
  ];
}
