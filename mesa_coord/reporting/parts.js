// Brings the parts that page.py writes to life. All text from data goes through textContent or
// `plain`, and never through innerHTML.

const CONFIG = {
  displaylogo: false, typesetMath: false, showSendToCloud: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};
const PRINTED_WIDTH = 660, PRINTED_ROWS = 300, PAGE_ROWS = 10;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const button = (text, onclick, className = "") =>
  make("button", {type: "button", onclick, className}, text);
const searchBox = text => make("input", {type: "search", placeholder: text, ariaLabel: text});
const plain = text => text.replace(/[&<>$]/g, letter => `&#${letter.charCodeAt(0)};`);
const written = number => number.toLocaleString("en", {maximumSignificantDigits: 15});
// On a touch screen a swipe scrolls the page. A picture's own buttons still zoom and pan it.
const layoutOf = (figure, width, height) => ({
  ...structuredClone(figure.layout), width, height,
  dragmode: matchMedia("(any-pointer: coarse)").matches ? false : "zoom",
});

/** Fill in every part. `exclude(name)` is given where the page can plan again. */
async function mount(root, exclude) {
  const ending = new AbortController();
  const shared = {root, exclude, signal: ending.signal, show: null, drawn: []};
  for (const part of root.querySelectorAll(".part")) {
    const data = JSON.parse(part.firstChild.textContent);
    part.replaceChildren();
    ({table, chart, network})[part.dataset.kind](part, data, shared);
  }
  unfoldOnPaper(root, ending.signal);
  await Promise.all(shared.drawn);
  root.dataset.ready = "yes";
  return () => ending.abort();
}

/** Paper cannot be unfolded, so it gets everything. */
function unfoldOnPaper(root, signal) {
  let shut = [];
  addEventListener("beforeprint", () => {
    shut = [...root.querySelectorAll("details:not([open])")];
    shut.forEach(fold => { fold.open = true; });
  }, {signal});
  addEventListener("afterprint", () => shut.forEach(fold => { fold.open = false; }), {signal});
}

/** In a notebook, the frame takes the height of what it shows. */
function fitFrame() {
  const frame = window.frameElement;
  if (!frame) return;
  document.body.classList.add("framed");
  new ResizeObserver(() => { frame.style.height = `${document.body.offsetHeight + 4}px`; })
    .observe(document.body);
}

/** Call `draw(width)` now, and whenever the screen or the printer asks for another width. */
function keepDrawn(plot, draw, {signal, drawn}) {
  let width = plot.clientWidth || PRINTED_WIDTH;
  drawn.push(draw(width));
  const observer = new ResizeObserver(() => {
    if (plot.clientWidth && plot.clientWidth !== width) draw(width = plot.clientWidth);
  });
  observer.observe(plot);
  addEventListener("beforeprint", () => draw(PRINTED_WIDTH), {signal});
  addEventListener("afterprint", () => draw(width), {signal});
  signal.addEventListener("abort", () => { observer.disconnect(); Plotly.purge(plot); });
}

function chart(part, {figure}, shared) {
  const plot = part.appendChild(make("div", {className: "plot"}));
  // Afresh, since Plotly would keep the place of a legend that was laid out for another width.
  keepDrawn(plot, width => Plotly.newPlot(
    plot, figure.data, layoutOf(figure, width, 360), CONFIG), shared);
}

function table(part, {columns, numeric, minor, rows, excludable, named}, shared) {
  const search = searchBox(named ? "Search by name" : `Find a ${columns[0].toLowerCase()}`);
  const status = make("span", {className: "aside"});
  const body = make("tbody"), excluding = excludable && shared.exclude;
  const more = button("Show more", () => { most *= 5; fill(); });
  const names = new Intl.Collator("en", {numeric: true});
  let order = rows.map((_, k) => k), most = PAGE_ROWS;

  const style = j => numeric[j] ? "number" : minor.includes(columns[j]) ? "words" : "";

  function sort(j) {
    const first = numeric[j] ? "descending" : "ascending";
    const way = heads[j].ariaSort === first ? (numeric[j] ? "ascending" : "descending") : first;
    const sign = way === "ascending" ? 1 : -1, figure = text => parseFloat(`${text}`.replaceAll(",", ""));
    const compare = numeric[j] ? (a, b) => figure(a) - figure(b) : names.compare;
    heads.forEach((head, k) => { head.ariaSort = k === j ? way : null; });
    order.sort((a, b) => {
      const x = rows[a][j], y = rows[b][j];  // gaps come last
      return (x === null) - (y === null) || sign * compare(x, y) || a - b;
    });
    fill();
  }

  function cell(value, j) {
    if (j === 0 && named) return make("td", {}, button(value, () => shared.show?.(value), "name"));
    const text = value === null ? "–" : typeof value === "number" ? written(value) : value;
    return make("td", {className: style(j)}, text);
  }

  function line(k) {
    const cells = rows[k].map(cell);
    if (excluding) {
      const action = button("Exclude", () => shared.exclude(rows[k][0]), "small");
      action.ariaLabel = `Exclude ${rows[k][0]}`;
      cells.push(make("td", {className: "action"}, action));
    }
    return make("tr", {}, ...cells);
  }

  function fill(limit = most) {
    const wanted = search.value.trim().toLowerCase();
    const found = order.filter(k => rows[k][0].toLowerCase().includes(wanted));
    const shown = found.slice(0, limit);
    body.replaceChildren(...shown.map(line));
    more.hidden = shown.length === found.length;
    status.textContent = shown.length === rows.length ? ""
      : `${written(shown.length)} of ${written(rows.length)} shown`;
  }

  const heads = columns.map((name, j) =>
    make("th", {className: style(j)}, button(name, () => sort(j))));
  const last = excluding ? [make("th", {className: "action"})] : [];
  const head = make("thead", {}, make("tr", {}, ...heads, ...last));
  search.oninput = () => fill();
  addEventListener("beforeprint", () => fill(Math.max(most, PRINTED_ROWS)), {signal: shared.signal});
  addEventListener("afterprint", () => fill(), {signal: shared.signal});
  part.append(
    rows.length > PAGE_ROWS ? make("div", {className: "tools"}, search) : "",
    make("div", {className: "scroll"}, make("table", {}, head, body)),
    make("div", {className: "foot"}, more, status));
  fill();
}

function network(part, data, shared) {
  const {labels, about, state, names, colours, counts, waves, groups, figure} = data;
  const plot = make("div", {className: "plot"}), panel = make("div", {className: "panel"});
  const paid = new Set(data.paid), search = searchBox("Find someone");
  let wave = waves - 1, focus = null, width;

  const waiting = s => s < waves && s > wave;
  const colourOf = i => waiting(state[i]) ? data.blank : colours[state[i]];
  const adoptedIn = counted => counted.slice(0, wave + 1).reduce((a, b) => a + b, 0);
  const around = i => [...new Set([...data.sources.some[i], ...data.targets?.some[i] ?? []])];
  const marked = (trace, marker) => ({...trace, marker: {...trace.marker, ...marker}});
  const spokes = (x, y) => ({
    x: x.slice(1).flatMap(v => [x[0], v, null]), y: y.slice(1).flatMap(v => [y[0], v, null]),
    uid: "spokes", mode: "lines", line: {color: "#5F6368", width: 1.2}, hoverinfo: "skip",
  });

  // A new `uid` makes Plotly draw a trace afresh. It would not give a name to a dot that had none.
  function everyAgent() {
    const [lines, dots] = figure.data, shrink = Math.min(1, Math.sqrt(width / 640));
    const size = dots.marker.size.map(each => each * shrink);
    const agents = marked({...dots, uid: `agents${focus}`, customdata: labels.map((_, i) => i)},
      {color: labels.map((_, i) => colourOf(i)), size});
    if (focus === null) return [lines, agents];
    const near = [focus, ...around(focus)], lit = new Set(near), named = new Set(near.slice(0, 41));
    agents.marker.opacity = labels.map((_, i) => lit.has(i) ? 1 : 0.15);
    agents.text = labels.map((label, i) => named.has(i) ? plain(label) : "");
    const rays = spokes(near.map(i => dots.x[i]), near.map(i => dots.y[i]));
    return [{...lines, opacity: 0.25}, rays, agents];
  }

  function byCommunity(height) {
    const [lines, discs, cores] = figure.data, span = axis => axis.range[1] - axis.range[0];
    const {xaxis, yaxis, margin} = figure.layout;
    const pixels = Math.min((width - margin.l - margin.r) / span(xaxis),
      (height - margin.t - margin.b) / span(yaxis));
    const size = groups.radii.map(radius => Math.max(2 * radius * pixels, 5));
    const share = counted => waves ? adoptedIn(counted) / counted.reduce((a, b) => a + b) : 1;
    const filled = groups.counts.map((counted, g) => size[g] * Math.sqrt(share(counted)));
    return [lines, marked(discs, {size}), marked(cores, {size: filled})];
  }

  /** In a large network: one agent, with its neighbours around it from the earliest on. */
  function wheel() {
    const rim = around(focus).slice(0, width < 500 ? 20 : 40).sort((a, b) => state[a] - state[b]);
    const near = [focus, ...rim], turn = k => 2 * Math.PI * k / rim.length;
    const x = [0, ...rim.map((_, k) => Math.sin(turn(k)))];
    const y = [0, ...rim.map((_, k) => Math.cos(turn(k)))];
    const side = k => `${y[k] > 0.7 || !k ? "top" : y[k] < -0.7 ? "bottom" : "middle"} `
      + (x[k] > 0.1 ? "right" : x[k] < -0.1 ? "left" : "center");
    return [spokes(x, y), {
      uid: `wheel${focus}`, x, y, customdata: near, mode: "markers+text", hoverinfo: "text", cliponaxis: false,
      text: near.map(i => plain(labels[i])), textposition: near.map((_, k) => side(k)),
      textfont: {size: 12, shadow: "auto"},
      hovertext: near.map(i => `<b>${plain(labels[i])}</b><br>${plain(about[i])}`),
      marker: {
        color: near.map(colourOf), size: near.map(i => i === focus ? 30 : 16), opacity: 1,
        line: {color: "#222222", width: near.map(i => paid.has(i) ? 2.6 : 0.6)},
      },
    }];
  }

  function draw() {
    const height = Math.min(520, Math.max(340, 0.75 * width)), alone = groups && focus !== null;
    const layout = {...layoutOf(figure, width, height), uirevision: `${alone}`};
    if (alone) [layout.xaxis.range, layout.yaxis.range] = [[-1.4, 1.4], [-1.12, 1.12]];
    const traces = alone ? wheel() : groups ? byCommunity(height) : everyAgent();
    return Plotly.react(plot, traces, layout, CONFIG);
  }

  function links(title, agents, count = agents.length) {
    const some = agents.slice(0, 40), rest = count - some.length;
    return make("p", {}, `${title}: `, count ? "" : "nobody",
      ...some.flatMap((i, k) => [k ? ", " : "", button(labels[i], () => look(i), "name")]),
      rest ? ` and ${written(rest)} more` : "");
  }

  function tell(title, text, ...more) {
    panel.replaceChildren(button("Back to all", () => look(null), "small close"),
      make("p", {}, make("strong", {}, title), `: ${text}.`), ...more);
  }

  function look(i) {
    focus = i;
    const list = (title, {some, count}) => links(title, some[i], count[i]);
    if (i === null) panel.replaceChildren();
    else if (!data.targets) tell(labels[i], about[i], list("Neighbours", data.sources));
    else tell(labels[i], about[i], list("Follows", data.sources), list("Followed by", data.targets));
    draw();
  }

  function find(name) {
    const lower = name.toLowerCase(), exact = labels.indexOf(name);
    const i = exact >= 0 ? exact : labels.findIndex(label => label.toLowerCase().includes(lower));
    if (name && i < 0) tell(name, "nobody in this picture has that name");
    else look(name ? i : null);
  }

  function stepper() {
    const slider = make("input", {type: "range", min: 0, max: wave, ariaLabel: "Wave"});
    const told = make("output"), back = button("◀", () => go(wave - 1));
    const on = button("▶", () => go(wave + 1));
    [back.ariaLabel, on.ariaLabel] = ["Previous wave", "Next wave"];
    function go(to) {
      slider.value = wave = to;
      [back.disabled, on.disabled] = [wave === 0, wave === waves - 1];
      told.textContent = `${wave ? `Wave ${written(wave)} of ${written(waves - 1)}` : "Before the offers"}: `
        + `${written(adoptedIn(counts))} have adopted`;
      if (width) draw();
    }
    slider.oninput = () => go(Number(slider.value));
    go(wave);
    return make("span", {className: "stepper"}, back, slider, on, told);
  }

  function legend() {
    const every = Math.ceil((waves - 1) / 7);  // of many waves, only some
    const listed = s => counts[s] && (s <= 1 || s >= waves - 1 || (s - 1) % every === 0);
    const key = (colour, text, className = "") =>
      make("span", {}, make("i", {className, style: `background: ${colour}`}), text);
    return make("div", {className: "keys"},
      ...names.flatMap((name, s) => listed(s) ? [key(colours[s], name)] : []),
      paid.size && !groups ? key("white", "Paid", "paid") : "");
  }

  search.onchange = () => find(search.value.trim());
  shared.show = name => { find(name); part.scrollIntoView({block: "center"}); };
  part.append(make("div", {className: "tools"}, waves > 1 ? stepper() : "", search),
    legend(), plot, panel);
  keepDrawn(plot, to => { width = to; return draw(); }, shared);
  plot.on("plotly_click", ({points: [{customdata: agent, pointNumber: g}]}) => {
    if (agent !== undefined) look(agent === focus ? null : agent);
    else tell(groups.names[g], groups.about[g],
      links(paid.size ? "Paid most, then best connected" : "Best connected", groups.leaders[g]));
  });
}
