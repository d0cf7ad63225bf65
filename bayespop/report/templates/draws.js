// The embedded draws and quantiles. packing.py describes how they are coded.

const layout = JSON.parse(document.getElementById("layout").textContent);
const { baseYear, years, ages, kept, groups, levels } = layout;
const FEMALE = 0, MALE = 1, BOTH = 2;

async function unpack(name, Type) {
  const text = atob(document.getElementById(`packed-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

const [exact, past, rules, codes] = await Promise.all([
  unpack("exact", Float32Array), // year, sex or both, single age or common group, level
  unpack("past", Float32Array), // year, sex, age
  unpack("rules", Float32Array), // age, year, sex, then mean, slope and step
  unpack("codes", Int8Array), // age, year, sex, draw
]);

const range = (count) => Array.from({ length: count }, (_, index) => index);
const sexesOf = (group) => (group.sex === BOTH ? [FEMALE, MALE] : [group.sex]);
const place = (age, year, sex) => (age * years + year) * 2 + sex;

// Years count from the base year. A group is { first, last, sex }.
function drawsOf(group, year) {
  const totals = new Float64Array(kept);
  for (const sex of sexesOf(group)) {
    const deviations = new Float64Array(kept);
    for (let age = 0; age <= group.last; age++) {
      const at = place(age, year, sex);
      const [mean, slope, step] = rules.subarray(3 * at, 3 * at + 3);
      const steps = codes.subarray(at * kept, (at + 1) * kept);
      for (let i = 0; i < steps.length; i++) deviations[i] = slope * deviations[i] + step * steps[i];
      if (age >= group.first) for (let i = 0; i < steps.length; i++) totals[i] += mean + deviations[i];
    }
  }
  return totals;
}

// The most by which packing can have moved any of those draws.
function errorOf(group, year) {
  const halfStep = (age, sex) => (age < 0 ? 0 : rules[3 * place(age, year, sex) + 2] / 2);
  return sexesOf(group).reduce((sum, sex) => sum + halfStep(group.first - 1, sex) + halfStep(group.last, sex), 0);
}

// Quantiles of all draws as Python found them, or null where they are not stored.
function exactQuantiles({ first, last, sex }, year) {
  const common = groups.findIndex(([from, to]) => from === first && to === last);
  if (common < 0 && first !== last) return null;
  const at = ((year * 3 + sex) * (ages + groups.length) + (common < 0 ? first : ages + common)) * levels.length;
  return Array.from(exact.subarray(at, at + levels.length));
}

function quantilesOf(group, year) {
  const stored = exactQuantiles(group, year);
  if (stored) return stored;
  const ordered = drawsOf(group, year).sort();
  return levels.map((level) => {
    const at = level * (kept - 1), below = ordered[Math.floor(at)], above = ordered[Math.ceil(at)];
    return Math.max(below + (above - below) * (at % 1), 0);
  });
}

// The group's size in each year before the base year.
function historyOf(group) {
  const row = (year, sex) => past.subarray((year * 2 + sex) * ages).subarray(group.first, group.last + 1);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  return range(past.length / 2 / ages).map((year) => sum(sexesOf(group).map((sex) => sum(row(year, sex)))));
}
