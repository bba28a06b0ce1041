// The player's controls, lists and links. Users' text only ever goes into `textContent`.

const LEAD_IN_S = 20, CLOSE_UP_M = 20, LISTED_LAST = 5;
const now = { view: null, time: 0, playing: false, followed: null, deck: null, stopAt: Infinity, lines: [] };
let picture, model, started, asked = 0, frameWanted = false, lastTick = 0;

function element(kind, text, className = "") {
  return Object.assign(document.createElement(kind), { textContent: text, className });
}

const clock = (time) => `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
const persons = (count) => String(Number(count.toFixed(2)));

function say(text) {
  Object.assign(part("message"), { textContent: text, hidden: !text });
}

function line(time, text, onClick) {
  const button = Object.assign(element("button", ""), { type: "button", onclick: onClick });
  button.append(element("time", time === null ? "" : clock(time)), element("span", text));
  return button;
}

function swatch(colour, text) {
  const entry = element("span", text);
  entry.prepend(element("i", ""));
  entry.firstChild.style.background = colour;
  return entry;
}

function redraw() {
  if (!frameWanted) requestAnimationFrame(tick);
  frameWanted = true;
}

function tick(stamp) {
  frameWanted = false;
  if (!now.view) return;
  if (now.playing) {
    const end = Math.min(now.view.end_s, now.stopAt), passed = Math.min(Math.max(0, stamp - lastTick) / 1000, 1);
    now.time = Math.min(end, now.time + passed * part("speed").value);
    lastTick = stamp;
    if (now.time >= end) play(false);
    redraw();
  }
  draw();
}

function play(playing) {
  if (playing && now.time >= now.view.end_s) now.time = now.view.start_s;
  // Playing pauses at the death of the person who is followed.
  const death = now.followed?.death_s ?? Infinity;
  Object.assign(now, { playing, stopAt: now.time < death ? death : Infinity });
  part("play").textContent = playing ? "Pause" : "Play";
  lastTick = performance.now();
  redraw();
}

function seek(time) {
  now.time = Math.max(0, Math.min(time, now.view.end_s));
  play(false);
}

function draw() {
  const { view, time, followed, deck } = now;
  const places = view.people.map((person) => placeOf(view, person, time));
  const floor = followed ? places[followed.index].at[2] : deck?.low[2];
  const [bottom, top] = floor === undefined ? [-FAR_M, FAR_M] : [floor - 1.5, floor + settings.shown_above_m];
  const closed = view.blockages.filter((one) => one.from_s <= time && time < (one.until_s ?? Infinity));
  const hidden = [...root.querySelectorAll("[data-layer]:not(:checked)")].map((box) => box.dataset.layer);
  if (followed) picture.moveTo(places[followed.index].at);
  picture.draw({ time, places, bottom, top, followed, closed, hidden });
  drawTags(places, floor, closed);
  part("time").value = time;
  part("clock").textContent = `${clock(time)} after the leak`;
  const counts = settings.states.map(() => 0);
  places.forEach(({ state }, k) => (counts[state] += view.people[k].weight));
  part("counts").replaceChildren(
    ...settings.states.flatMap(({ colour, words }, k) => (counts[k] ? [swatch(colour, `${persons(counts[k])} ${words}`)] : [])),
    ...(closed.length ? [swatch(settings.blocked + "80", "blockage")] : []),
  );
  let latest;
  for (const [at, button] of now.lines) if (!button.classList.toggle("pl-later", at > time + 0.06)) latest = button;
  if (latest !== now.latest) part("log").scrollTop = latest ? latest.offsetTop - part("log").clientHeight / 2 : 0;
  now.latest = latest;
  root.dataset.time = time;
}

function drawTags(places, floor, closed) {
  const tags = [], taken = [];
  const add = ([x, y, z], above, text, kind) => {
    const at = picture.onScreen([x, y, z + above]), half = 3.3 * text.length + 3;
    // The first tag at a spot is the one that matters most.
    if (!at || taken.some(([left, up, other]) => Math.abs(left - at[0]) < half + other && Math.abs(up - at[1]) < 16)) return;
    taken.push([...at, half]);
    tags.push(element("span", text, kind));
    Object.assign(tags.at(-1).style, { left: `${at[0]}px`, top: `${at[1]}px` });
  };
  if (now.followed) {
    const { at, state } = places[now.followed.index];
    add(at, 2.6, `${now.followed.name}: ${settings.states[state].words}`, "pl-followed");
  }
  if (now.view.effects) add(now.view.effects.leak, 0.8, "Leak", "pl-alert");
  for (const one of closed) add(one.corners, 2, `Blocked: ${one.tag}`, "pl-alert");
  // With all decks shown, only the stations are named.
  const here = model.places.filter((one) => (floor === undefined ? one.station : one.at[2] < floor + 1 && floor + 0.5 < one.top));
  for (const { at, tag, station } of here.sort((a, b) => b.station - a.station))
    add([at[0], at[1], floor ?? at[2]], 2.5, tag, station ? "pl-station" : "");
  part("tags").replaceChildren(...tags);
}

function fate(person) {
  if (person.death_s !== null) return person.cause;
  return settings.states.find((state) => state.key === person.outcome)?.words ?? person.outcome;
}

// The dead and those who reach no station. If there are none, the last to arrive.
function listPeople() {
  const { people, effects } = now.view, total = (some) => persons(some.reduce((sum, one) => sum + one.weight, 0));
  const dead = people.filter((one) => one.death_s !== null).sort((a, b) => a.death_s - b.death_s);
  const lost = people.filter((one) => one.death_s === null && ["trapped", "stuck"].includes(one.outcome));
  const last = people.filter((one) => one.muster_s !== null).sort((a, b) => b.muster_s - a.muster_s);
  const titles = effects ? [dead.length ? `Deaths: ${total(dead)}.` : "Nobody dies."] : [];
  if (lost.length) titles.push(`Trapped or stuck: ${total(lost)}.`);
  const listed = dead.length + lost.length ? [...dead, ...lost] : last.slice(0, LISTED_LAST);
  if (!dead.length && !lost.length && listed.length) titles.push("These reach a station last.");
  if (listed.length) titles.push("Click to follow.");
  part("list-title").textContent = titles.join(" ");
  part("list").replaceChildren(
    ...listed.map((person) => {
      const share = Math.abs(person.weight - 1) > 0.005 ? ` (counts as ${Number(person.weight.toPrecision(2))})` : "";
      const time = person.death_s ?? (lost.includes(person) ? null : person.muster_s);
      const why = dead.length + lost.length ? `: ${fate(person)}` : "";
      const button = line(time, `${person.name} from ${person.origin}${why}${share}`, () => retell(person));
      button.dataset.person = person.index;
      return button;
    }),
  );
}

// Play a person's story from a little before their death, or before they set off.
function retell(person) {
  follow(person);
  const first = now.view.log.find(([, who]) => who === person.index)?.[0] ?? now.view.start_s;
  seek(person.death_s === null ? first - 5 : person.death_s - LEAD_IN_S);
  part("speed").value = person.death_s === null ? 5 : 2;
  play(true);
}

function follow(person) {
  now.followed = person;
  part("person").value = person?.index ?? "";
  for (const button of part("list").children) button.classList.toggle("pl-chosen", Number(button.dataset.person) === person?.index);
  const end = person?.death_s == null ? `. At the end: ${person && fate(person)}` : ` dies at ${clock(person.death_s)}: ${person.cause}`;
  part("log-title").textContent = person ? `${person.name} from ${person.origin}${end}.` : "What happens. Click a line to go there.";
  const told = now.view.log.filter(([, who]) => who < 0 || who === person?.index);
  now.lines = told.map(([time, who, text]) => {
    const button = line(time, text, () => seek(time));
    button.classList.toggle("pl-own", who >= 0);
    return [time, button];
  });
  part("log-title").hidden = !person && !told.length;
  part("log").replaceChildren(...now.lines.map(([, button]) => button));
  if (person) {
    setDeck(null);
    picture.lookAt(placeOf(now.view, person, now.time).at, CLOSE_UP_M);
  }
  play(now.playing);
}

function setDeck(deck) {
  now.deck = deck;
  part("deck").value = deck ? model.decks.indexOf(deck) : "";
}

function showDeck(deck) {
  follow(null);
  setDeck(deck);
  picture.lookAtBox(deck ?? model);
}

async function show(number) {
  const mine = ++asked;
  await (started ??= start());
  const view = await loadView(number);
  if (mine !== asked) return;
  say("");
  now.view = view;
  picture.take(view);
  part("view").value = number;
  part("time").max = view.end_s;
  part("hazards").hidden = !view.effects;
  const unseen = view.effects ? " Only the hazards in the legend are drawn. Others can kill too, and the list of deaths names each cause." : "";
  part("note").textContent = view.note + unseen;
  part("person").replaceChildren(new Option("Nobody", ""));
  for (const one of view.people) part("person").add(new Option(`${one.name} from ${one.origin}`, one.index));
  listPeople();
  const leak = view.effects?.leak;
  const under = (deck) => deck.low[2] <= leak[2] && [0, 1].every((k) => deck.low[k] - 1 <= leak[k] && leak[k] <= deck.high[k] + 1);
  showDeck((leak && model.decks.filter(under).at(-1)) ?? null);
  // A scenario's own blockages come after those of the whole study.
  const blockage = settings.views[number].key.startsWith("scenario:") && view.blockages.at(-1);
  if (leak) picture.lookAt(leak, 2 * CLOSE_UP_M);
  else if (blockage) picture.lookAt(blockage.corners.slice(0, 3), 3 * CLOSE_UP_M);
  seek(view.start_s);
  root.dataset.view = settings.views[number].key;
}

async function start() {
  let THREE;
  [THREE, model] = await Promise.all([loadLibrary(), unpack("model")]);
  picture = new Picture(THREE, model, redraw);
  model.decks.forEach((deck, k) => part("deck").add(new Option(deck.name, k)));
  part("deck").onchange = ({ target }) => showDeck(model.decks[target.value] ?? null);
  part("whole").onclick = () => showDeck(null);
  part("person").onchange = ({ target }) => follow(now.view.people[target.value] ?? null);
  part("play").onclick = () => play(!now.playing);
  part("time").oninput = ({ target }) => seek(Number(target.value));
  part("hazards").onchange = redraw;
  part("canvas").addEventListener("webglcontextrestored", redraw);
  new ResizeObserver(redraw).observe(part("picture"));
}

function giveUp(text) {
  document.documentElement.classList.add("no-webgl");
  say(`${text} The pictures in this report show the same results.`);
}

function open(number) {
  show(number).catch((error) => {
    giveUp(`The 3D player could not start (${error.message}).`);
    console.error(error);
  });
}

// A tag in a link may be percent-encoded or not.
function openLink(hash) {
  if (!hash.startsWith("#player:")) return;
  root.scrollIntoView();
  if (document.documentElement.classList.contains("no-webgl")) return;
  const keys = [hash.slice("#player:".length)];
  try {
    keys.unshift(decodeURIComponent(keys[0]));
  } catch {
    // It was not encoded, and has a percent sign.
  }
  const number = keys.map((key) => settings.views.findIndex((view) => view.key === key)).find((found) => found >= 0);
  if (number === undefined) say(`The player does not hold "${keys[0]}".`);
  else open(number);
}

const probe = window.DecompressionStream && document.createElement("canvas").getContext("webgl2");
if (probe) {
  part("view").onchange = ({ target }) => open(Number(target.value));
  // Nothing is unpacked until the reader comes near, so the report opens at once.
  new IntersectionObserver((seen) => seen.some((one) => one.isIntersecting) && !asked && open(0), { rootMargin: "300px" }).observe(root);
} else {
  giveUp("This browser cannot show the 3D player, which needs WebGL 2.");
}
window.addEventListener("hashchange", () => openLink(location.hash));
// A second click on the same link changes no address.
document.addEventListener("click", ({ target }) => target.closest?.("a")?.hash === location.hash && openLink(location.hash));
openLink(location.hash);
