// The table of series. Users' names only ever reach the page through textContent.
(() => {
  const data = JSON.parse(document.getElementById("series-data").textContent);
  const byId = (id) => document.getElementById(id);
  const PAGE = 15;
  const INK = "#1c1c1c", GREY = "#8a8a8a", GREEN = "#12805c";

  const blank = (format) => (value) => (value === null || value === undefined ? "–" : format(value));
  const digits = (value) => (Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
  const number = blank((value) => value.toLocaleString("en", digits(value)));
  const percent = blank((value) => `${(100 * value).toFixed(1)}%`);
  const signed = blank((value) => (value > 0 ? "+" : "") + percent(value));
  const COLUMNS = [
    { title: "Series", value: (one) => one.name },
    { title: "At stake", value: (one) => one.measures[0], show: number },
    { title: "WAPE", value: (one) => one.measures[1], show: percent },
    { title: "Bias", value: (one) => one.measures[2], show: signed },
    { title: "Relative", value: (one) => one.measures[3], show: blank((value) => value.toFixed(2)) },
    { title: "Next", value: (one) => one.ahead[0]?.forecast ?? null, show: number },
  ];
  const view = { column: 1, descending: true, shown: PAGE, chosen: data.series[0] };
  const names = new Intl.Collator(undefined, { numeric: true });

  function add(parent, tag, text = "", attributes = {}) {
    const inSvg = tag === "svg" || parent instanceof SVGElement;
    const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    node.textContent = text;
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return parent.appendChild(node);
  }

  function compare(first, second) {
    const [a, b] = [first, second].map(COLUMNS[view.column].value);
    if (a === null || b === null) return (a === null) - (b === null);
    return (view.descending ? -1 : 1) * (view.column ? a - b : names.compare(a, b));
  }

  function drawHeadings() {
    const row = byId("series-head");
    COLUMNS.forEach((column, k) => {
      const heading = add(row, "th", "", { scope: "col", class: k ? "" : "text" });
      add(heading, "button", column.title).onclick = () => {
        view.descending = view.column === k ? !view.descending : k > 0;
        view.column = k;
        drawRows();
      };
    });
  }

  function drawRows() {
    const wanted = byId("series-search").value.trim().toLowerCase();
    const found = data.series.filter((one) => one.name.toLowerCase().includes(wanted)).sort(compare);
    const body = byId("series-rows");
    body.replaceChildren();
    for (const one of found.slice(0, view.shown)) {
      const row = add(body, "tr", "", { class: one === view.chosen ? "chosen" : "" });
      add(add(row, "td", "", { class: "text name" }), "button", one.name + (one.stale ? " (stale)" : ""));
      for (const column of COLUMNS.slice(1)) add(row, "td", column.show(column.value(one)));
      row.onclick = () => {
        view.chosen = one;
        for (const other of body.children) other.className = other === row ? "chosen" : "";
        drawChosen();
        byId("series-chosen").scrollIntoView({ block: "nearest" });
      };
    }
    [...byId("series-head").children].forEach((heading, k) => {
      heading.setAttribute("aria-sort", k !== view.column ? "none" : view.descending ? "descending" : "ascending");
    });
    byId("series-count").textContent = `${Math.min(view.shown, found.length)} of ${found.length} series.`;
    byId("series-more").hidden = view.shown >= found.length;
  }

  function drawChart(parent, one) {
    const width = parent.clientWidth, height = 220, left = 52, top = 8, bottom = height - 22;
    const targets = [...one.targets, ...one.ahead.map((row) => row.target)];
    const ahead = one.ahead.flatMap((row) => [row.forecast, row.low, row.high]);
    const values = [...one.actual, ...one.forecast, ...ahead].filter((value) => value !== null);
    if (!values.length) return;
    const [first, last, low, high] = [targets, values].flatMap((all) => [Math.min(...all), Math.max(...all)]);
    const x = (target) => left + ((width - left - 8) * (target - first)) / (last - first || 1);
    const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
    const svg = add(parent, "svg", "", { width, height, role: "img", "aria-label": "Outcomes and forecasts" });
    for (const value of [low, (low + high) / 2, high]) {
      add(svg, "line", "", { x1: left, x2: width, y1: y(value), y2: y(value), stroke: "#e4e4e4" });
      const label = Math.abs(value) < 1e5 ? number(value) : value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 4 });
      add(svg, "text", label, { x: left - 5, y: y(value) + 4, "text-anchor": "end" });
    }
    add(svg, "text", data.labels[first], { x: left, y: height - 4 });
    add(svg, "text", data.labels[last], { x: width, y: height - 4, "text-anchor": "end" });
    for (const [line, stroke, dashes] of [[one.mean, GREY, "2 3"], [one.actual, INK, ""], [one.forecast, GREEN, ""]]) {
      const points = line.flatMap((value, k) => (value === null ? [] : [`${x(one.targets[k])},${y(value)}`]));
      add(svg, "polyline", "", { points: points.join(" "), fill: "none", stroke, "stroke-width": 1.5, "stroke-dasharray": dashes });
    }
    for (const row of one.ahead) {
      const at = x(row.target);
      if (row.low !== null) {
        add(svg, "line", "", { x1: at, x2: at, y1: y(row.low), y2: y(row.high), stroke: GREEN, "stroke-width": 6, opacity: 0.3 });
      }
      add(svg, "circle", "", { cx: at, cy: y(row.forecast), r: 3, fill: GREEN });
    }
  }

  function drawAhead(parent, one) {
    const table = add(add(parent, "div", "", { class: "scroll" }), "table");
    const head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
    ["Period", "Forecast", `Low ${data.level}`, `High ${data.level}`, "Correction", "Plain mean"].forEach((title, k) =>
      add(head, "th", title, { class: k ? "" : "text" }));
    for (const row of one.ahead) {
      const line = add(body, "tr");
      add(line, "td", data.labels[row.target], { class: "text" });
      for (const name of ["forecast", "low", "high", "correction", "mean"]) add(line, "td", number(row[name]));
    }
  }

  function drawChosen() {
    const one = view.chosen, box = byId("series-chosen");
    box.replaceChildren();
    add(box, "h3", one.name);
    drawChart(box, one);
    add(box, "p", `Black: outcomes. Green: ${data.method} at horizon ${one.horizon}, and its next forecasts. Dotted: the plain mean.`, { class: "note" });
    if (one.ahead.length) drawAhead(box, one);
    if (one.stale) add(box, "p", "These forecasts are stale: the series ended before the others.");
    if (!one.last) return;
    const weights = one.weights.map(([k, weight]) => `${data.forecasters[k]} ${weight.toFixed(2)}`);
    const factor = one.last.factor === null ? "" : `, with a factor of ${one.last.factor.toFixed(2)} on the newest error`;
    add(box, "p", `Weights for ${data.labels[one.last.target]}: ${weights.join(", ") || "none"}. Correction: ${number(one.last.correction ?? 0)}${factor}.`);
  }

  byId("series-plain").hidden = true;
  byId("series-explorer").hidden = false;
  byId("series-search").oninput = () => { view.shown = PAGE; drawRows(); };
  byId("series-more").onclick = () => { view.shown *= 4; drawRows(); };
  addEventListener("resize", drawChosen);
  drawHeadings();
  drawRows();
  drawChosen();
})();
