// The words and tables for one sample.
"use strict";

const extraDigits =
    isRegression && !decomposition
        ? sharedDigits(samples.flatMap((sample) => [sample.target, sample.prediction]))
        : 0;
const outcomeText = (value) =>
    isRegression ? rounded(value, 4 + extraDigits) : facts.classes[value];
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const hasViews = Boolean(model.views?.[0].name);
const hasSpecies = Boolean(model.blocks?.some((block) => block.species));
const hasPlainBlocks = !hasViews && !hasSpecies;
const blockOfTerm = (term) => model.blocks[term - 1 - facts.covariates.length];
const structureName = ({noun, species}) => (species ? `${noun} (${species})` : noun);

function blockName(block) {
    const start = hasViews ? `${model.views[block.view].name}, degree` : "Degree";
    return `${start} ${block.degree}: ${structureName(block)}`;
}

// A group is the intercept, a covariate or a family of them, or a view, or else a degree.
function groupName({first, end}) {
    const block = blockOfTerm(first);
    if (block)
        return hasViews ? model.views[block.view].name : blockName({...block, species : ""});
    const name =
        [ isNmf ? "Overlap with other components" : "Intercept", ...facts.covariates ][first];
    return end - first > 1 ? name.replace(/\.[^.]*$/, "") : name;
}

// A pair has a block and a region in each view that shares it, and contributes most in the first.
// Only the leading pairs have a contribution, a position and perhaps a shape with a size.
function pairsOf(sample) {
    const pairOf = ([ parts, birth, death, contribution, x, y, z, size, formula, extent ], index) =>
        ({
            index,
            blocks : parts.map(([ block ]) => block),
            regions : parts.map(([, region ]) => region),
            birth : Number(birth),
            death : Number(death),
            contribution,
            position : [ x, y, z ],
            size,
            formula,
            extent,
        });
    return (sample?.pairs ?? []).map(pairOf);
}

function sampleLabel(sample) {
    if (decomposition && sample.reason !== "requested")
        return `${sample.reason} on ${sample.output + 1}`;
    if (sample.reason === "typical")
        return isRegression ? rounded(sample.target, 3 + extraDigits) : classLabels[sample.target];
    return sample.reason === "requested" ? sample.id : sample.reason;
}

function showTerms(sample) {
    const {groups} = model.outputs[sample.output];
    const sums = groups.map(({first, end}) => total(sample.terms.slice(first, end)));
    const means = groups.map((group) => group.mean);
    const predicted = decomposition ? `Score on ${outputLabel(sample.output)}`
                      : transformName ? `${capitalised(transformName)} of the prediction`
                                      : "Prediction";
    const names = [
        ...groups.map(groupName),
        isRegression ? predicted : `Decision for ${outputLabel(sample.output)}`
    ];
    const values = [...sums, total(sums) ];
    const averages = [...means, total(means) ];
    const offsets = values.map((value, term) => value - averages[term]);
    const largest = Math.max(...offsets.map(Math.abs));
    const rows = names.map(
        (label, term) => [label,
                          rounded(values[term],
                                  term === 0 || term === names.length - 1 ? 4 + extraDigits : 4),
                          term === 0 && !isNmf ? "" : signed(offsets[term]),
                          bar(offsets[term], largest),
    ]);
    fillTable(byId("terms"), [ "The exact split", "term", "from average", "" ], rows);
}

// With the counts as subscripts. A name in parentheses may hold digits of its own.
function formulaText(formula) {
    const parts = (formula ?? "–").match(/\(.*?\)|\d+|[^]/g);
    return element("span", "",
                   ...parts.map((part) => (/^\d/.test(part) ? element("sub", "", part) : part)));
}

// Only a shape that is not whole has an extent.
function sizeText({size, extent}) {
    if (extent)
        return size ? `≥\u00a0${whole(size)}` : extent;
    return size ? whole(size) : "–";
}

// Returns the rows, one for each leading pair.
function showPairs(sample) {
    const leading = pairsOf(sample).slice(0, sample.leadingCount);
    const place = ({position}) =>
        position[0] === null
            ? "–"
            : position.slice(0, facts.dimension).map((value) => rounded(value)).join(", ");
    byId("pairs").hidden = leading.length === 0;
    const blockOf = (pair) => model.blocks[pair.blocks[0]];
    const regionNames = (pair) => [...pair.regions]
                                      .sort((a, b) => a - b)
                                      .flatMap((region) => model.regions[region]?.name ?? []);
    const columns = [
        [ "#", (pair) => String(pair.index + 1) ],
        hasViews && [ "view", (pair) => model.views[blockOf(pair).view].name ],
        [ "degree", (pair) => String(blockOf(pair).degree) ],
        hasSpecies && [ "species", (pair) => blockOf(pair).species ],
        [ "birth", (pair) => rounded(pair.birth) ],
        [ "death", (pair) => rounded(pair.death) ],
        [ "region", (pair) => regionNames(pair).join(" ") ],
        leading.some((pair) => pair.size || pair.extent) && [ "size", sizeText ],
        leading.some((pair) => pair.formula) ? [ "formula", (pair) => formulaText(pair.formula) ]
                                             : [ "at", place ],
        [
            "contribution",
            (pair) => element("span", signClass(pair.contribution), signed(pair.contribution))
        ],
    ].filter(Boolean);
    return fillTable(byId("pairs"), columns.map(([ heading ]) => heading),
                     leading.map((pair) => columns.map(([, cell ]) => cell(pair))));
}

function showSampleText(sample) {
    const origin = {
        test : "A test sample",
        train : "A training sample",
        unused : "An unused sample"
    }[sample.split];
    const view = hasViews ? `in the view ${model.views[model.leadingView].name}: ` : "";
    byId("sample-id").textContent = sample.id;
    const start = decomposition ? `Its score on ${outputLabel(sample.output)} is `
                                : `${origin}. Its ${facts.target} is ${
                                      outcomeText(sample.target)}, and the model predicts `;
    byId("sample-summary").textContent = `${start}${outcomeText(sample.prediction)}. ${
        sample.note ? `${capitalised(view + sample.note)}.` : ""}`;
    byId("sample-files")
        .replaceChildren(sample.leadingCount === 0
                             ? `None of its ${counted(sample.pairCount, "pair")} is selected. `
                             : `The ${sample.leadingCount} leading of its ${
                                   counted(sample.pairCount, "pair")}. `,
                         sample.shortfall ? `${capitalised(sample.shortfall)}. ` : "",
                         "Its files for other programs are in ",
                         link(`${sample.folder}/`, sample.folder), ".");
}

function pictureKey(sample, turns) {
    if (!sample.picture && !sample.scene)
        return "A distance matrix has no positions to draw.";
    const [red, blue] =
        isRegression ? [ `raise ${outcomeName(sample.output)}`, "lower it" ]
                     : [ `speak ${classClaim(sample.output, 1)}`, classClaim(sample.output, -1) ];
    const {phase} = model.views[model.leadingView];
    const material = phase === "foreground" ? phase : `${phase} phase`;
    const still = model.showsForeground ? `The ${material} is drawn in grey.` : "";
    const colours = isNmf ? `Red pairs are part of ${outputLabel(sample.output)}`
                          : `Red pairs ${red} and blue ones ${blue}`;
    const projects = sample.slices ? " A loop or a path is paler where it leaves the slice." : "";
    return `${colours}. The numbered ones matter most. ` +
           (turns
                ? "Drag to turn, with Shift to move, and scroll to zoom. Click a shape or its row to see it alone."
                : still + projects);
}
