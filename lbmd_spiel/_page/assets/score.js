// The score, and where the policy loses most.

function scoreSection(score) {
  const advice = score.advice && note(score.advice);
  if (!score.kind) return section("score", "Score", html("p.figure", {}, "No score"), advice);
  const withError = (scale) => [
    { estimate: "\u2248 ", "lower bound": "\u2265 " }[score.kind],
    number(scale * score.nashConv),
    score.error ? ` \u00b1 ${number(scale * score.error, 2)}` : "",
  ];
  const facts = [
    score.mbb && `That is ${withError(1).join("")} chips.`,
    score.error && "The error is one standard error.",
    typeof score.exploitability === "number" && `Exploitability is ${number(score.exploitability)}${score.mbb ? " chips" : ""}.`,
    score.method,
  ];
  return section(
    "score",
    "Score",
    html("p.label", {}, "NashConv ", html("span.badge", {}, score.kind)),
    html("p.figure", {}, withError(score.mbb ?? 1), score.mbb && html("small", {}, ` ${score.mbbUnit}`)),
    note(facts.filter(Boolean).join(" ")),
    score.gains && sharesTable(score),
    advice,
  );
}

function sharesTable({ gains, values, nashConv, mbb }) {
  const unit = mbb ? ", mbb" : "";
  const rows = gains.map((gain, player) => [
    `Player ${player}`,
    number((mbb ?? 1) * values[player]),
    number((mbb ?? 1) * gain),
    percent(nashConv ? gain / nashConv : 0, 0),
  ]);
  return table("Each player's share", ["", `Value${unit}`, `Gain by best response${unit}`, "Share"], rows);
}

function leaksSection({ leaks, nashConv, mbb }, boardStyle) {
  if (!leaks) return null;
  if (!leaks.length) return section("leaks", "Largest leaks", note("No player gains by playing otherwise anywhere."));
  const item = (leak) =>
    html(
      "li",
      {},
      html("div", {}, html("b", {}, number((mbb ?? 1) * leak.gain, 3), mbb && " mbb"), bar(leak.gain / leaks[0].gain)),
      html("div", {}, html("b", {}, `Player ${leak.player}`), leak.board.length > 0 && board(boardStyle, leak.board), html("pre", {}, leak.sees)),
      html(
        "div",
        {},
        html("p", {}, "Best: ", html("b", {}, leak.best)),
        note("Plays ", leak.played),
      ),
    );
  const share = nashConv ? ` These make up ${percent(Math.min(sum(leaks.map((leak) => leak.gain)) / nashConv, 1), 0)} of it.` : "";
  const meaning = "A leak is what a player would gain at one decision by the best action. All leaks add up to NashConv.";
  return section("leaks", "Largest leaks", note(meaning, share), html("ol.leaks", {}, leaks.map(item)));
}
