// Finding places and putting them into words.

import { unitsOf, written } from "./scene.js";

/** @typedef {import("./scene.js").Scene} Scene */
/** @typedef {{label: string, plain: string, box: () => number[], places: () => number[]}} Found */

const plain = (words) => words.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** The box around some places, with room to spare. @param {Scene["ground"]} ground */
function boxAround({ boxes, centres, span }, places, room = 1.15) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const place of places) {
    for (const axis of [0, 1]) {
      const centre = centres[2 * place + axis];
      box[axis] = Math.min(box[axis], boxes[4 * place + axis], centre - span / 2000);
      box[axis + 2] = Math.max(box[axis + 2], boxes[4 * place + axis + 2], centre + span / 2000);
    }
  }
  return box.map((edge, side) => edge + ((room - 1) / 2) * (edge - box[side ^ 2]));
}

/** Everything that a search can find: larger units, then towns, then places. @param {Scene["ground"]} ground @returns {Found[]} */
export function gazetteer(ground) {
  const { centres, count, bySize } = ground;
  const entry = (label, places, box = () => boxAround(ground, places())) => ({
    label,
    plain: plain(label),
    places,
    box,
  });
  const units = ground.units.flatMap(({ names }, level) =>
    names.map((name, code) =>
      entry(name, () => bySize.filter((place) => ground.unitCodes[level * count + place] === code)),
    ),
  );
  const taken = new Set([...units.map(({ label }) => label), ...ground.names]);
  const towns = ground.towns.map(([name, x, y]) => {
    const around = () => {
      const distances = Float32Array.from(bySize, (place) =>
        Math.hypot(centres[2 * place] - x, centres[2 * place + 1] - y),
      ).sort();
      const reach = distances[Math.min(Math.ceil(bySize.length / 20), 150, bySize.length - 1)] + ground.span / 1000;
      return [x - reach, y - reach, x + reach, y + reach];
    };
    return entry(taken.has(name) ? `${name} (town)` : name, () => [], around);
  });
  const places = bySize.map((place) =>
    entry(
      ground.names[place],
      () => [place],
      () => boxAround(ground, [place], 6),
    ),
  );
  return [...units, ...towns, ...places];
}

/** Exact matches first, then those that begin so, then those that contain it. @param {Found[]} entries */
export function search(entries, words, most) {
  const wanted = plain(words.trim());
  const rank = (entry) => Number(entry.plain !== wanted) + Number(!entry.plain.startsWith(wanted));
  const found = wanted ? entries.filter((entry) => entry.plain.includes(wanted)) : [];
  return found.sort((a, b) => rank(a) - rank(b)).slice(0, most);
}

/** The places whose marks lie inside a loop of points. */
export function enclosed(places, positionOf, loop) {
  return places.filter((place) => {
    const [x, y] = positionOf(place);
    let inside = false;
    for (let i = 0, j = loop.length - 1; i < loop.length; j = i++) {
      const [a, b] = [loop[i], loop[j]];
      if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
    }
    return inside;
  });
}

/** A place's name, whereabouts and size, and a row for each layer. @param {Scene} scene */
export function describe(scene, place) {
  const { spec, ground, values } = scene;
  const [x, y] = ground.centres.subarray(2 * place, 2 * place + 2);
  const away = (town) => Math.hypot(town[1] - x, town[2] - y);
  const town =
    ground.count > 300 && ground.towns.reduce((best, next) => (best && away(best) <= away(next) ? best : next), null);
  const about = [
    `${Math.round(ground.sizes[place]).toLocaleString("en")} ${ground.noun}`,
    ground.units[scene.choice.units]?.names[unitsOf(scene)[place]],
    town && `near ${town[0]}`,
    values.doubtful[place] && spec.doubt,
  ];
  const rows = spec.layers.map(({ title, stops }, layer) => {
    const [value, margin] = [values.values, values.margins].map((each) => each[layer * ground.count + place]);
    const figure = written(scene, value) + (Number.isFinite(value + margin) ? ` ± ${written(scene, margin)}` : "");
    return { title: title || spec.key, value, figure, colour: stops.at(-1).slice(0, 3) };
  });
  const shown = spec.leaders ? rows.sort((a, b) => b.value - a.value).slice(0, spec.fades ? 8 : 1) : rows;
  return { name: ground.names[place], about: about.filter(Boolean).join(" · "), rows: shown };
}
