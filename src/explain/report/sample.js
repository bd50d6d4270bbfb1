// The words and tables for one sample.
"use strict";

const outcomeText = (value) => (isRegression ? rounded(value, 4) : facts.classes[value]);
const blockOfDegree = (degree) => model.blocks.findIndex((block) => block.degree === degree);
const blockName = (block) => `Degree ${block.degree}: ${block.noun}`;
const termNames = () => ["Intercept", ...facts.covariates, ...model.blocks.map(blockName)];

// Only the leading pairs have a contribution and a position.
function pairsOf(sample) {
  return (sample?.pairs ?? [])
    .map(([degree, birth, death, region, contribution, ...position], index) => ({
           index,
           block: blockOfDegree(degree),
           birth: Number(birth),
           death: Number(death),
           region,
           contribution,
           position,
         }));
}

function sampleLabel(sample) {
  if (sample.reason === "typical")
    return isRegression ? rounded(sample.target) : classLabels[sample.target];
  return sample.reason === "requested" ? sample.id : sample.reason;
}

function showTerms(sample) {
  const averageTerms = model.outputs[sample.output].terms.map((term) => term.mean);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const names =
    [...termNames(), isRegression ? "Prediction" : `Decision for ${outputLabel(sample.output)}`];
  const values = [...sample.terms, sum(sample.terms)];
  const averages = [...averageTerms, sum(averageTerms)];
  const offsets = values.map((value, term) => value - averages[term]);
  const largest = Math.max(...offsets.map(Math.abs));
  fillTable(
    byId("terms"), ["The exact split", "term", "from average", ""],
    names.map(
      (label, term) =>
        [label,
         rounded(values[term], 4),
         term === 0 ? "" : signed(offsets[term]),
         bar(offsets[term], largest),
  ]));
}

// Returns the rows, one for each leading pair.
function showPairs(sample) {
  const leading = pairsOf(sample).slice(0, sample.leadingCount);
  const place = ({position}) => position[0] === null ?
    "–" :
    position.slice(0, facts.dimension).map((value) => rounded(value)).join(", ");
  byId("pairs").hidden = leading.length === 0;
  return fillTable(
    byId("pairs"), ["#", "degree", "birth", "death", "region", "at", "contribution"],
    leading.map(
      (pair) =>
        [String(pair.index + 1),
         String(model.blocks[pair.block].degree),
         rounded(pair.birth),
         rounded(pair.death),
         model.regions[pair.region]?.name ?? "",
         place(pair),
         element("span", signClass(pair.contribution), signed(pair.contribution)),
  ]));
}

function showSampleText(sample) {
  const origin = {
    test: "A test sample",
    train: "A training sample",
    unused: "An unused sample"
  }[sample.split];
  byId("sample-id").textContent = sample.id;
  byId("sample-summary").textContent =
    `${origin}. Its ${facts.target} is ${outcomeText(sample.target)}, and the model predicts ` +
    `${outcomeText(sample.prediction)}. ${sample.note ? `${capitalised(sample.note)}.` : ""}`;
  byId("sample-files")
    .replaceChildren(
      sample.leadingCount === 0 ?
        `None of its ${counted(sample.pairCount, "pair")} is selected. ` :
        `The ${sample.leadingCount} leading of its ${counted(sample.pairCount, "pair")}. `,
      "Its files for other programs are in ", link(`${sample.folder}/`, sample.folder), ".");
}

function pictureKey(sample, turns) {
  if (!sample.picture) return "A distance matrix has no positions to draw.";
  const colours = isRegression ?
    `Red pairs raise the predicted ${facts.target} and blue ones lower it.` :
    `Red pairs speak ${classClaim(sample.output, 1)} and blue ones ${
      classClaim(sample.output, -1)}.`;
  const hint = turns           ? "Drag to turn." :
    model.gauge === "distance" ? "The foreground is drawn in grey." :
                                 "";
  return `${colours} The numbered ones contribute most. ${hint}`;
}
