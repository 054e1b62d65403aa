// The daemon's page. Its history is what this page has seen since it was opened.

const SECONDS = 180;
let opened = null;
const history = new Map(), summary = el("div"), channelBox = el("div"), notice = el("p", { class: "verdict" });
const picker = new InstrumentPicker(() => refresh().catch(fail));
let tracked = { id: null, samples: [] };

function remember(samples, sample) {
  if (samples.at(-1)?.second === sample.second) samples.pop();
  samples.push(sample);
  while (samples[0].second <= sample.second - SECONDS) samples.shift();
}

function channelView(channel, time, first) {
  const samples = history.get(channel.id), series = {};
  for (const name of Object.keys(channel.readings)) {
    series[name] = Array(time.bins).fill(0);
    samples.forEach((sample, at) => {
      if (at && sample.second >= first) series[name][sample.second - first] = Math.max(sample.readings[name] - samples[at - 1].readings[name], 0);
    });
  }
  const spans = samples.filter((sample) => sample.flagged && sample.second >= first).map(({ second }) => [second - first, second - first + 1, "some books", "the next look"]);
  return el("section", {}, el("div", { class: "bar" },
    el("h2", {}, `${channelName(channel)} `, channel.silent && badge("silent")), legend(...LINES, ["bad", "InRecovery"])),
  timelineChart(time, series, [{ symbol: "books", spans }]), feedTable(channel));
}

async function refresh() {
  const status = await fetchJson(`status?search=${encodeURIComponent(picker.query)}`);
  // The first look is only a base for the second, and nothing is drawn for the time before it.
  const second = status.time;
  opened = Math.min(opened ?? second, second);
  const first = Math.max(second - SECONDS + 1, Math.min(opened + 1, second));
  const time = { start: BigInt(first) * 1000000000n, bins: second - first + 1, bin_seconds: 1 };
  for (const channel of status.channels) {
    if (!history.has(channel.id)) history.set(channel.id, []);
    remember(history.get(channel.id), { second, readings: channel.readings, flagged: channel.states[1] > 0 });
  }
  const silent = status.channels.filter((channel) => channel.silent).map(channelName);
  const flagged = status.channels.reduce((sum, channel) => sum + channel.states[1], 0);
  document.body.style.opacity = 1;
  show(notice, silent.length ? `Silent: ${silent.join("; ")}.` : !status.counters.packets ? "No packet has come yet."
    : flagged ? `${plural(flagged, "book")} InRecovery.` : "Every book is Normal.");
  show(summary, counterTiles(status.counters, status.channels));
  show(channelBox, status.channels.map((channel) => channelView(channel, time, first)));
  picker.update(status.instruments, status.matches, (instrument) => {
    if (tracked.id !== instrument.id) tracked = { id: instrument.id, samples: [] };
    remember(tracked.samples, { second, top: instrument.outright.map((side) => Number(side[0]?.[0] ?? NaN)) });
    const side = (at) => tracked.samples.filter(({ second }) => second >= first)
      .map(({ second, top }) => [second - first, Number.isNaN(top[at]) ? null : top[at]]);
    return priceChart(time, [side(0), side(1), []], []);
  });
}

function fail(error) {
  document.body.style.opacity = 0.6;
  show(notice, el("b", { class: "bad" }, `The daemon does not answer (${error.message}). What is shown is out of date.`));
}

show(document.querySelector("main"), heading("feedhandler", "Live, over the last three minutes that this page was open"),
  notice, summary, channelBox, picker.section);
keepRefreshing(refresh, fail);
