// Charts. A `time` has the `start` in nanoseconds, the number of `bins`, and `bin_seconds`.

const LEFT = 116;

function roundTicks(low, high, wanted) {
  const rough = (high - low) / wanted, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high && ticks.length < 20; at++) {
    ticks.push(Number((at * step).toPrecision(12)));
  }
  return ticks;
}

class Chart {
  constructor(time, width, label) {
    Object.assign(this, { time, width, y: 6, span: time.bins * time.bin_seconds });
    this.svg = shape("svg", { role: "img", "aria-label": label });
  }

  x(seconds) {
    return LEFT + (Math.min(Math.max(seconds, 0), this.span) / this.span) * (this.width - LEFT - 8);
  }

  add(...nodes) {
    fill(this.svg, {}, nodes);
  }

  label(text, y) {
    const short = text.length > 17 ? `${text.slice(0, 16)}…` : text;
    this.add(shape("text", { x: LEFT - 8, y: y + 4, "text-anchor": "end" }, short));
  }

  box(from, to, y, height, colour, title) {
    const size = { x: this.x(from), y, width: Math.max(this.x(to) - this.x(from), 2), height };
    this.add(shape("rect", { ...size, class: colour }, title && shape("title", {}, title)));
  }

  // Returns the function from a value to its height.
  plot(low, high, height, format) {
    const top = this.y, y = (value) => top + (height * (high - value)) / (high - low);
    for (const tick of roundTicks(low, high, 4)) {
      this.add(shape("line", { x1: LEFT, x2: this.x(this.span), y1: y(tick), y2: y(tick) }));
      this.label(format(tick), y(tick));
    }
    this.y += height + 10;
    return y;
  }

  // Each point is a bin and a value, which holds until the next. A null breaks the line.
  steps(points, y, colour) {
    const x = (bin) => this.x(bin * this.time.bin_seconds);
    const parts = points.map(([bin, value], at) => value === null ? ""
      : `${at && points[at - 1][1] !== null ? "L" : "M"}${x(bin)} ${y(value)}H${x(points[at + 1]?.[0] ?? this.time.bins)}`);
    this.add(shape("path", { d: parts.join(""), class: colour }));
  }

  lane(name, background) {
    const top = this.y;
    this.label(name, top + 6);
    this.box(0, this.span, top, 12, background);
    this.y += 16;
    return (from, to, colour, title) => this.box(from, to, top, 12, colour, title);
  }

  finish() {
    const decimals = this.span < 0.01 ? 6 : this.span < 20 ? 3 : 0, ticks = roundTicks(0, this.span, this.width / 170);
    for (const tick of ticks) {
      const anchor = this.x(tick) > this.width - 50 ? "end" : "middle";
      this.add(shape("text", { x: this.x(tick), y: this.y + 12, "text-anchor": anchor }, clock(this.time.start, tick, decimals)));
    }
    return fill(this.svg, { viewBox: `0 0 ${this.width} ${this.y + 18}` }, []);
  }
}

function drawSpans(draw, spans, end, colour) {
  for (const [from, to, cause, cure] of spans) {
    const ending = to === null ? "never recovered" : `Normal after ${duration(to - from)}, by ${words(cure)}`;
    draw(from, to ?? end, colour, `InRecovery: ${words(cause)}; ${ending}`);
  }
}

function timelineChart(time, series, instruments) {
  const chart = new Chart(time, 1150, "Packet rates and events over time"), width = time.bin_seconds;
  const rates = ["loops", "B", "A"].map((line) => [line, (series[`packets_${line}`] ?? []).map((n, bin) => [bin, n / width])]);
  const highest = Math.max(1, ...rates.flatMap(([, points]) => points.map(([, rate]) => rate)));
  const y = chart.plot(0, highest * 1.05, 130, (rate) => `${rate < 10 ? rate : count(rate)} /s`);
  for (const [line, points] of rates) chart.steps(points, y, line);
  for (const [name, colour, ...keys] of [
    ["A missed", "A", "missed_A"], ["B missed", "B", "missed_B"], ["gaps", "bad", "gaps"],
    ["snapshots", "loops", "snapshots"], ["resets", "reset", "resets", "restarts"], ["malformed", "bad", "malformed"],
  ]) {
    if (name === "malformed" && !series.malformed?.some(Boolean)) continue;
    const draw = chart.lane(name, "track");
    for (const key of keys) {
      (series[key] ?? []).forEach((n, bin) => n && draw(bin * width, (bin + 0.8) * width, colour,
        `${clock(time.start, bin * width, 3)}: ${count(n)} ${words(key)}`));
    }
  }
  chart.y += 6;
  for (const each of instruments) drawSpans(chart.lane(nameOf(each), "calm"), each.spans, chart.span, "bad");
  return chart.finish();
}

function priceChart(time, [bids, asks, trades], spans) {
  const prices = [...bids, ...asks, ...trades].map(([, price]) => price).filter((price) => price !== null);
  if (!prices.length) return el("p", { class: "faint" }, "No price was ever known.");
  const chart = new Chart(time, 900, "Best bid, best ask and trades"), height = 170, top = chart.y;
  const low = Math.min(...prices), high = Math.max(...prices), margin = (high - low) * 0.08 || Math.abs(high) * 1e-3 || 1;
  drawSpans((from, to, colour, title) => chart.box(from, to, top, height, colour, title), spans, chart.span, "wash");
  const y = chart.plot(low - margin, high + margin, height, String);
  chart.steps(bids, y, "good");
  chart.steps(asks, y, "bad");
  for (const [bin, price] of trades.filter(([, price]) => price !== null)) {
    chart.add(shape("circle", { cx: chart.x((bin + 0.5) * time.bin_seconds), cy: y(price), r: 2.3, class: "ink" }));
  }
  return chart.finish();
}

// B's wins run to the left of the middle and A's to the right, each with two bars a decade.
function raceChart(race) {
  const used = race.A.histogram.map((n, at) => n + race.B.histogram[at] > 0);
  const first = Math.floor(used.indexOf(true) / 2) * 2, bars = Math.max(used.lastIndexOf(true) + 1 - first, 4);
  const tallest = Math.max(...race.A.histogram, ...race.B.histogram), step = 250 / bars;
  const svg = shape("svg", { viewBox: "0 0 560 112", role: "img", "aria-label": "Margins by which each line wins" });
  for (const [line, sign] of [["B", -1], ["A", 1]]) {
    for (let bar = 0; bar < bars; bar++) {
      const wins = race[line].histogram[first + bar] ?? 0, height = wins && Math.max((88 * wins) / tallest, 1);
      const x = 280 + sign * (2 + bar * step), margin = duration(10 ** ((first + bar) / 2 - 9));
      const size = { x: sign > 0 ? x : x - step + 2, y: 92 - height, width: step - 2, height, class: line };
      svg.append(shape("rect", size, shape("title", {}, `${line} first by ${margin} or more: ${count(wins)}`)));
      if (bar % (bars > 10 ? 4 : 2) === 0 && (bar || sign > 0)) svg.append(shape("text", { x, y: 108, "text-anchor": "middle" }, margin));
    }
  }
  return fill(svg, {}, [
    shape("line", { x1: 0, x2: 560, y1: 92, y2: 92 }), shape("line", { x1: 280, x2: 280, y1: 0, y2: 96 }),
    shape("text", { x: 0, y: 12 }, "← B first"), shape("text", { x: 560, y: 12, "text-anchor": "end" }, "A first →"),
  ]);
}
