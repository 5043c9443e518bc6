// The table of series. Users' names only ever reach the page through textContent.
(() => {
  const data = JSON.parse(document.getElementById("series-data").textContent);
  const byId = (id) => document.getElementById(id);
  const PAGE = 15;
  const INK = "#1c1c1c", GREY = "#8a8a8a", GREEN = "#12805c";
  const THEIRS = ["#0072B2", "#D55E00", "#CC79A7", "#E69F00"];
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

  const blank = (format) => (value) => (value === null || value === undefined ? "–" : format(value));
  const digits = (value) => (Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
  const number = blank((value) => value.toLocaleString("en", digits(value)));
  const percent = blank((value) => `${(100 * value).toFixed(1)}%`);
  const signed = blank((value) => (value > 0 ? "+" : "") + percent(value));
  const COLUMNS = [
    { title: "Series", value: (one) => one.name },
    { title: "At stake", value: (one) => one.measures[0], show: number },
    { title: "Miss", value: (one) => one.measures[1], show: percent },
    { title: "Bias", value: (one) => one.measures[2], show: signed },
    { title: `Against the ${data.benchmark}`, value: (one) => one.measures[3], show: blank((value) => signed(value - 1)) },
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

  function choose(one, row) {
    view.chosen = one;
    for (const other of row.parentNode.children) other.className = other === row ? "chosen" : "";
    drawChosen();
    remember();
    byId("series-chosen").scrollIntoView({ block: "nearest" });
    // The details come into view only as far as the keyboard's focus can stay there too.
    row.querySelector(":focus-visible")?.scrollIntoView({ block: "nearest" });
  }

  // The history keeps the view, so that Back finds the search and the list as they were left.
  function remember() {
    const chosen = data.series.indexOf(view.chosen), menus = filters.map((menu) => menu.selectedIndex);
    try {
      history.replaceState({ ...view, chosen, menus, search: byId("series-search").value }, "");
    } catch {
      // A preview in a mail program may have no history.
    }
  }

  function restore() {
    if (!Array.isArray(history.state?.menus)) return;
    const { chosen, menus, search, ...rest } = history.state;
    Object.assign(view, rest, { chosen: data.series[chosen] });
    byId("series-search").value = search;
    filters.forEach((menu, k) => { menu.selectedIndex = Math.min(menus[k] ?? 0, menu.length - 1); });
  }

  function drawRows() {
    const wanted = byId("series-search").value.trim().toLowerCase();
    const inGroups = (one) => filters.every((menu, k) => !menu.selectedIndex || menu.value === one.traits[k]);
    const found = data.series.filter((one) => one.name.toLowerCase().includes(wanted) && inGroups(one)).sort(compare);
    const listed = found.slice(0, view.shown);
    if (!listed.includes(view.chosen)) view.chosen = listed[0];
    const body = byId("series-rows");
    body.replaceChildren();
    for (const one of listed) {
      const row = add(body, "tr", "", { class: one === view.chosen ? "chosen" : "" });
      add(add(row, "td", "", { class: "text name" }), "button", one.name + (one.stale ? " (stale)" : ""));
      for (const column of COLUMNS.slice(1)) add(row, "td", column.show(column.value(one)));
      row.onclick = () => choose(one, row);
    }
    [...byId("series-head").children].forEach((heading, k) => {
      heading.setAttribute("aria-sort", k !== view.column ? "none" : view.descending ? "descending" : "ascending");
    });
    byId("series-count").textContent = `${Math.min(view.shown, found.length)} of ${found.length} series.`;
    byId("series-more").hidden = view.shown >= found.length;
    drawChosen();
    remember();
  }

  // Steps of 1, 2 or 5 times a power of ten that cover the range.
  function roundTicks(low, high) {
    const rough = (high - low || Math.abs(high) || 1) / 4, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    const from = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - from, 1);
    return Array.from({ length: count + 1 }, (_, k) => (from + k) * step);
  }

  // Evenly spaced periods. Months and quarters fall on the same points of each year.
  function periodTicks(targets, most) {
    const span = Math.max(...targets) - Math.min(...targets), yearly = [4, 12].includes(data.season);
    const steps = yearly ? [1, 2, 3, 4, 6, 12, 24, 48, 120].filter((s) => !(data.season % s) || !(s % data.season)) : [];
    const step = steps.find((s) => span / s <= most), distinct = [...new Set(targets)].sort((a, b) => a - b);
    const round = distinct.filter((target) => step && target % step === 0);
    const spaced = [];
    for (const target of distinct) if (!spaced.length || target - spaced.at(-1) >= span / most) spaced.push(target);
    return round.length > 1 ? round : spaced;
  }

  function readable(label) {
    const [whole, year, month, day, time] = label.match(/^(\d{4})-(\d\d)(?:-(\d\d))?(?: (\d\d:\d\d).*)?$/) ?? [];
    if (!whole) return label;
    const date = `${day ? `${Number(day)} ` : ""}${MONTHS[month - 1]}`;
    return `${date} ${time && time !== "00:00" ? time : year}`;
  }

  // The runs of neighbouring periods that have a value, each as a list of indices.
  function unbrokenRuns(targets, values) {
    const runs = [];
    values.forEach((value, k) => {
      if (value === null) return;
      const follows = runs.at(-1)?.at(-1) === k - 1 && targets[k] - targets[k - 1] <= data.step;
      if (follows) runs.at(-1).push(k);
      else runs.push([k]);
    });
    return runs;
  }

  function drawChart(parent, one) {
    const width = parent.clientWidth, height = 240, left = 52, right = 34, top = 8, bottom = height - 24;
    const targets = [...one.targets, ...one.ahead.map((row) => row.target)];
    const ahead = one.ahead.flatMap((row) => [row.forecast, row.low, row.high]);
    const present = (all) => all.filter((value) => value !== null);
    const main = present([...one.actual, ...one.forecast, ...one.fan.flat(2), ...ahead]);
    if (!main.length) return;
    // A wild forecast leaves the chart, rather than flatten everything else.
    const [least, most] = [Math.min(...main), Math.max(...main)], reach = most - least;
    const values = [...main, ...present(one.forecasters.flat()).filter((v) => v > least - reach && v < most + reach)];
    const ticks = roundTicks(Math.min(...values), Math.max(...values)), [low, high] = [ticks[0], ticks.at(-1)];
    const [first, last] = [Math.min(...targets), Math.max(...targets)];
    const x = (target) => left + ((width - left - right) * (target - first)) / (last - first || 1);
    const y = (value) => Math.max(-height, Math.min(2 * height, bottom - ((bottom - top) * (value - low)) / (high - low)));
    const svg = add(parent, "svg", "", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Outcomes and forecasts" });
    for (const value of ticks) {
      add(svg, "line", "", { x1: left, x2: width, y1: y(value), y2: y(value), stroke: "#e4e4e4" });
      const label = value.toLocaleString("en", { notation: Math.abs(high) < 1e5 ? "standard" : "compact", maximumSignificantDigits: 6 });
      add(svg, "text", label, { x: left - 5, y: y(value) + 4, "text-anchor": "end", class: "value" });
    }
    for (const target of periodTicks(targets, Math.max(2, Math.floor(width / 120)))) {
      add(svg, "line", "", { x1: x(target), x2: x(target), y1: bottom, y2: bottom + 4, stroke: GREY });
      add(svg, "text", readable(data.labels[target]), { x: x(target), y: height - 5, "text-anchor": "middle", class: "period" });
    }
    const points = (run, line) => run.map((k) => `${x(one.targets[k])},${y(line[k])}`);
    for (const [below, above] of one.fan) {
      for (const run of unbrokenRuns(one.targets, below)) {
        const outline = [...points(run, below), ...points(run, above).reverse()].join(" ");
        add(svg, "polygon", "", { points: outline, fill: GREEN, stroke: GREEN, "stroke-width": run.length > 1 ? 0 : 4, opacity: 0.15 });
      }
    }
    const theirs = one.forecasters.map((line, k) => [line, THEIRS[k], 1, data.forecasters[data.drawn[k]]]);
    const lines = [...theirs, [one.actual, INK, 2, "Outcome"], [one.forecast, GREEN, 2, data.method]];
    for (const [line, stroke, weight] of lines) {
      const look = { class: line === one.actual ? "outcome" : "", opacity: weight > 1 ? 1 : 0.6 };
      for (const run of unbrokenRuns(one.targets, line)) {
        if (run.length > 1) add(svg, "polyline", "", { points: points(run, line).join(" "), fill: "none", stroke, "stroke-width": weight, ...look });
        else add(svg, "circle", "", { cx: x(one.targets[run[0]]), cy: y(line[run[0]]), r: weight, fill: stroke, ...look });
      }
    }
    const legend = add(parent, "p", "", { class: "note" });
    for (const [, colour, , name] of [...lines.slice(-2), ...theirs]) {
      add(legend, "b", "— ", { style: `color: ${colour}` });
      add(legend, "span", name, { style: "margin-right: 1em" });
    }
    const sentences = [`Each period has its newest forecast${one.horizons ? `, at ${one.horizons}` : ""}.`];
    if (one.fan.length) sentences.push(`The fan shows ${data.fan}.`);
    if (one.ahead.length) sentences.push("Large dots are the next forecasts.");
    if (one.ahead.some((row) => row.low !== null)) sentences.push(`Bars are their ${data.level}% intervals.`);
    add(legend, "span", sentences.join(" "));
    for (const row of one.ahead) {
      const at = x(row.target);
      if (row.low !== null) {
        add(svg, "line", "", { x1: at, x2: at, y1: y(row.low), y2: y(row.high), stroke: GREEN, "stroke-width": 6, opacity: 0.3 });
      }
      add(svg, "circle", "", { cx: at, cy: y(row.forecast), r: 3.5, fill: GREEN });
    }
  }

  function drawAhead(parent, one) {
    const table = add(add(parent, "div", "", { class: "scroll" }), "table", "", { id: "series-next" });
    const head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
    const columns = {
      combined: "Combined", correction: "Correction", forecast: "Forecast",
      low: `Low ${data.level}%`, high: `High ${data.level}%`, mean: "Plain mean",
    };
    add(head, "th", "Period", { class: "text" });
    for (const title of Object.values(columns)) add(head, "th", title);
    // All columns have the decimals that give the largest forecast four digits, so that they add up.
    const largest = Math.max(...one.ahead.flatMap((row) => [Math.abs(row.forecast), Math.abs(row.combined)])) || 1;
    const decimals = Math.min(Math.max(3 - Math.floor(Math.log10(largest)), 0), 20);
    const style = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const aligned = blank((value) => (Number(value.toFixed(decimals)) + 0).toLocaleString("en", style));
    for (const row of one.ahead) {
      const line = add(body, "tr"), shown = { ...row, correction: row.correction ?? 0 };
      add(line, "td", data.labels[row.target], { class: "text" });
      for (const name of Object.keys(columns)) add(add(line, "td"), name === "forecast" ? "b" : "span", aligned(shown[name]));
    }
    add(parent, "p", "The forecast is the combined forecast plus the correction, apart from rounding.", { class: "note" });
  }

  function describeWeights(last) {
    const weights = last.weights.map(([k, weight]) => `${data.forecasters[k]} ${weight.toFixed(2)}${last.imputed.includes(k) ? " (imputed)" : ""}`);
    if (last.others) weights.push(`and ${last.others} more`);
    const which = `${last.open ? "the" : "the last scored"} forecast of ${data.labels[last.target]}`;
    const factor = last.factor === null ? "" : `, with a factor of ${last.factor.toFixed(2)} on the newest error`;
    return `Weights in ${which}: ${weights.join(", ") || "none"}. Correction: ${number(last.correction ?? 0)}${factor}.`;
  }

  function drawChosen() {
    const one = view.chosen, box = byId("series-chosen");
    box.replaceChildren();
    if (!one) {
      add(box, "p", "No series matches.");
      return;
    }
    add(box, "h3", one.name);
    drawChart(box, one);
    if (one.ahead.length) drawAhead(box, one);
    if (one.stale) add(box, "p", "These forecasts are stale: the series ended before the others.");
    if (one.last) add(box, "p", describeWeights(one.last), { id: "series-weights" });
  }

  function showMore() {
    const firstNew = view.shown;
    view.shown *= 4;
    drawRows();
    byId("series-rows").children[firstNew].querySelector("button").focus();
  }

  const filters = data.traits.map((name, k) => {
    const menu = add(byId("series-search").parentNode, "select", "", { "aria-label": name, autocomplete: "off", style: "margin-left: 0.5em" });
    add(menu, "option", `Any ${name}`);
    for (const value of [...new Set(data.series.map((one) => one.traits[k]))].sort()) add(menu, "option", value || "(none)", { value });
    menu.onchange = () => { view.shown = PAGE; drawRows(); };
    return menu;
  });

  byId("series-plain").hidden = true;
  byId("series-explorer").hidden = false;
  byId("series-search").oninput = () => { view.shown = PAGE; drawRows(); };
  byId("series-more").onclick = showMore;
  addEventListener("resize", drawChosen);
  drawHeadings();
  restore();
  drawRows();
})();
