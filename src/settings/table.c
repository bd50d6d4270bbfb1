#include "settings/table.h"

#include <limits.h>
#include <string.h>

#include "base/memory.h"
#include "base/spelling.h"

#define AT(name, member, type)                                                                     \
    .key = (name), .offset = offsetof(phl_settings, member), .kind = (type)
#define KEY(member, type) AT(#member, member, PHL_KIND_##type)
#define IMAGE_KEY(member, type) AT(#member, image.member, PHL_KIND_##type), IN(IMAGES, IMAGE)
#define IN(part, changes) .topic = PHL_TOPIC_##part, .scope = PHL_SCOPE_##changes
#define DEGREE_KEY(k) AT("degree_" #k, degree_image[k], PHL_KIND_DEGREE_IMAGE), IN(IMAGES, IMAGE)
#define BAR_AND_WORD(word) "|" #word

const phl_setting phl_setting_table[] = {
    {KEY(samples, PATH), IN(SAMPLES, SAMPLES), .form = "SHEET",
     .help = "CSV or .xlsx sheet with a column path and, optionally, id, split, fold, group, "
             "frame, x0, y0, "
             "z0; or one scan or trajectory"},
    {KEY(worksheet, TEXT), IN(SAMPLES, SAMPLES), .form = "NAME",
     .help = "the worksheet of a workbook; by default, the one that lists samples"},
    {KEY(target, TEXT), IN(SAMPLES, SAMPLES), .form = "NAME",
     .help = "what to learn: a column of the sheet, or an entry of each frame's header"},
    {KEY(target_volume, COLUMN_OR_PATH), IN(SAMPLES, SAMPLES), .form = "COLUMN|FILE",
     .help = "learn each block's mean of this second, registered volume"},
    {KEY(preset, CHOICE), IN(SAMPLES, SAMPLES), .form = "auto",
     .help = "choose views, covariates and the fit for this kind of input; given keys win"},
    {KEY(views, VIEWS), IN(SAMPLES, IMAGE), .form = "NAME.KEY=VALUE,...",
     .help = "several sets of diagram and image keys, whose images lie side by side"},
    {KEY(covariates, WORDS), IN(SAMPLES, IMAGE), .form = "NAME,...",
     .help = "columns, foreground_fraction, point_count, minkowski, histogram, composition or "
             "density; fitted unpenalised"},
    {KEY(group_by, TEXT), IN(SAMPLES, SAMPLES), .form = "auto|none|file|sequence|COLUMN",
     .help = "what stays on one side of every split and fold; by default, found from the data"},
    {KEY(test_fraction, NUMBER), IN(SAMPLES, SAMPLES), .bounds = PHL_PROPER_FRACTION, .form = "X",
     .fallback = "0.2", .help = "share held out where the sheet has no split"},
    {KEY(seed, INTEGER), IN(SAMPLES, SAMPLES), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .fallback = "0", .help = "for the split, the folds and the subsamples"},

    {KEY(content, CHOICE), IN(READING, SAMPLES), .form = "image|points|distances",
     .fallback = "auto", .help = "what a bare table of numbers holds"},
    {KEY(shape, NUMBERS), IN(READING, SAMPLES), .bounds = PHL_POSITIVE, .whole = true,
     .most = PHL_MAX_AXES, .form = "X,Y,Z", .help = "size of a headerless raw file"},
    {KEY(dtype, TEXT), IN(READING, SAMPLES), .form = "TYPE",
     .help = "value type of a raw file, from uint8 to float64"},
    {KEY(endian, CHOICE), IN(READING, SAMPLES), .form = "little|big", .fallback = "little",
     .help = "byte order of a raw file"},
    {KEY(offset, INTEGER), IN(READING, SAMPLES), .bounds = PHL_NOT_NEGATIVE, .form = "BYTES",
     .help = "length of the header before a raw file's voxels"},
    {KEY(channel, INTEGER), IN(READING, SAMPLES), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .help = "the channel of an image that has several, from 0"},
    {KEY(series, INTEGER), IN(READING, SAMPLES), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .help = "the series of a file or folder that has several, from 0"},
    {KEY(dataset, TEXT), IN(READING, SAMPLES), .form = "NAME",
     .help = "the array or level inside an HDF5 or Zarr input"},
    {KEY(tile, NUMBERS), IN(SAMPLES, SAMPLES), .bounds = PHL_POSITIVE, .whole = true,
     .most = PHL_MAX_AXES, .form = "N|X,Y,Z", .help = "make each block of this size a sample"},
    {KEY(stride, NUMBERS), IN(SAMPLES, SAMPLES), .bounds = PHL_POSITIVE, .whole = true,
     .most = PHL_MAX_AXES, .form = "N|X,Y,Z", .help = "step between blocks; the tile by default"},
    {KEY(mask, COLUMN_OR_PATH), IN(READING, SAMPLES), .form = "COLUMN|FILE",
     .help = "a registered volume that is 0 outside the specimen"},
    {KEY(crop, NUMBERS_OR_WORD), IN(READING, SAMPLES), .bounds = PHL_CORNER_AND_SIZE, .whole = true,
     .most = 2 * PHL_MAX_AXES, .form = "X0,Y0,NX,NY|COLUMN",
     .help = "corner and size of the part to use; X0,Y0,Z0,NX,NY,NZ crops z too"},

    {KEY(filtration, CHOICE), IN(DIAGRAMS, DIAGRAM), .form = &PHL_FILTRATIONS(BAR_AND_WORD)[1],
     .fallback = "auto",
     .help =
         "auto is distance for two-valued images or with phase or threshold, sublevel for other "
         "images, and cech for points"},
    {KEY(degrees, NUMBERS), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_A_DEGREE, .whole = true,
     .form = "K,...", .fallback = "auto",
     .help = "homology degrees; auto is all below the dimension"},
    {KEY(periodic, AXES), IN(DIAGRAMS, DIAGRAM), .form = "[AXIS,...]",
     .help = "wrap around every axis, or those listed"},
    {KEY(filter, CHOICE), IN(DIAGRAMS, DIAGRAM), .form = "smooth|high-pass|gradient",
     .help = "Gaussian filter of grey values, before any threshold; by default none"},
    {KEY(filter_sigma, NUMBERS), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_POSITIVE, .most = 2,
     .form = "S|A,B",
     .help =
         "its width in voxels, by default 1, or 4 for high-pass; A,B makes high-pass a band-pass"},
    {KEY(phase, NUMBERS_OR_WORD), IN(DIAGRAMS, DIAGRAM), .form = "VALUE,...|COLUMN",
     .help = "stored values that are foreground; by default the higher of two"},
    {KEY(threshold, NUMBERS_OR_WORD), IN(DIAGRAMS, DIAGRAM), .word = "otsu", .most = 1,
     .form = "VALUE|otsu|COLUMN", .help = "foreground is what lies above it"},
    {KEY(invert, FLAG), IN(DIAGRAMS, DIAGRAM), .fallback = "false",
     .help = "swap foreground and background"},
    {KEY(metric, CHOICE), IN(DIAGRAMS, DIAGRAM), .form = "manhattan|euclidean|chebyshev",
     .fallback = "manhattan", .help = "of the signed distance"},
    {KEY(spacing, NUMBERS_OR_WORD), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_POSITIVE, .word = "file",
     .most = PHL_MAX_AXES, .form = "X,Y,Z|file|COLUMN", .fallback = "1",
     .help = "voxel size for distances, or the one that the file states"},
    {KEY(spacing_unit, TEXT), IN(DIAGRAMS, DIAGRAM), .form = "UNIT",
     .help = "what spacing file converts to, such as um; by default the unit of most files"},
    {KEY(construction, CHOICE), IN(DIAGRAMS, DIAGRAM), .form = "vertex|top", .fallback = "auto",
     .help = "voxels as vertices or as top cells; auto is vertex, but top for Perseus files"},
    {KEY(through, CHOICE), IN(DIAGRAMS, DIAGRAM), .form = "x|y|z|w",
     .help = "add a plate to each end of this axis, for paths across the sample"},
    {KEY(cell, NUMBERS), IN(DIAGRAMS, DIAGRAM), .most = 9, .form = "A,B,C",
     .help = "periodic cell of points, as lengths or as vectors in turn; by default the file's"},
    {KEY(radii, MAPPING_OR_WORD), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_NOT_NEGATIVE,
     .word = "column", .choices = "vdw|covalent", .form = "NAME=R,...|vdw|covalent|column",
     .help = "starting radius of each species, a table of the elements, or the last column of a "
             "point table"},
    {KEY(species, WORDS), IN(DIAGRAMS, DIAGRAM), .form = "NAME,...",
     .help = "use only these species"},
    {KEY(squared, FLAG), IN(DIAGRAMS, DIAGRAM), .fallback = "false",
     .help = "report squared radii, as HomCloud and GUDHI do"},
    {KEY(max_radius, NUMBER), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_POSITIVE, .form = "R",
     .help = "cut-off for Rips, and for Cech above three dimensions"},
    {KEY(min_lifetime, NUMBER), IN(DIAGRAMS, DIAGRAM), .bounds = PHL_NOT_NEGATIVE, .form = "X",
     .help = "leave out the pairs that live less than this; by default 0"},

    {IMAGE_KEY(sigma, NUMBER), .bounds = PHL_POSITIVE, .form = "X", .fallback = "auto",
     .help = "width of each pair's Gaussian"},
    {IMAGE_KEY(sigma_factor, NUMBER), .bounds = PHL_POSITIVE, .form = "X",
     .help = "multiplies the automatic sigma, for a coarser or a finer image"},
    {IMAGE_KEY(C, NUMBER), .bounds = PHL_POSITIVE, .form = "X", .fallback = "auto",
     .help = "a pair weighs atan(C * lifetime^p)"},
    {IMAGE_KEY(p, NUMBER), .bounds = PHL_NOT_NEGATIVE, .form = "X", .fallback = "1",
     .help = "the power in that weight"},
    {IMAGE_KEY(birth_range, NUMBERS), .bounds = PHL_ASCENDING, .fewest = 2, .most = 2,
     .form = "LOW,HIGH", .fallback = "auto", .help = "outer edges of the mesh along births",
     .second_topic = PHL_TOPIC_ONE_DIAGRAM,
     .second_help = "births of the pairs to plot, and for phlin shapes to trace"},
    {IMAGE_KEY(death_range, NUMBERS), .bounds = PHL_ASCENDING, .fewest = 2, .most = 2,
     .form = "LOW,HIGH", .fallback = "auto", .help = "outer edges of the mesh along deaths",
     .second_topic = PHL_TOPIC_ONE_DIAGRAM, .second_help = "likewise their deaths"},
    {IMAGE_KEY(bins, NUMBERS), .bounds = PHL_POSITIVE, .whole = true, .most = 2,
     .form = "N|BIRTH,DEATH", .fallback = "auto", .help = "cells of the mesh along each axis",
     .second_topic = PHL_TOPIC_ONE_DIAGRAM,
     .second_help = "plot a density with so many bins; auto does so above 1000 pairs"},
    {DEGREE_KEY(0), .form = "KEY=VALUE,...",
     .help = "overrides the seven keys above for degree 0; likewise degree_1 and on"},
    {DEGREE_KEY(1)},
    {DEGREE_KEY(2)},
    {DEGREE_KEY(3)},
    {DEGREE_KEY(4)},
    {DEGREE_KEY(5)},
    {DEGREE_KEY(6)},
    {DEGREE_KEY(7)},
    {KEY(normalise, CHOICE), IN(IMAGES, IMAGE), .form = "size|count",
     .help = "divide each sample's images by its volume, or by its number of points"},
    {KEY(by_species, FLAG), IN(IMAGES, IMAGE),
     .help = "in degrees 0 and 1, an image for each pair of species on the pairs' edges"},

    {KEY(model, CHOICE), IN(FIT, FIT), .form = "linear|logistic|svm|pca|nmf", .fallback = "auto",
     .help = "auto is logistic for a text or two-valued target, and linear otherwise; pca and nmf "
             "need no target"},
    {KEY(components, INTEGER), IN(FIT, FIT), .bounds = PHL_POSITIVE, .form = "N",
     .help = "of pca or nmf; by default 3"},
    {KEY(penalty, CHOICE), IN(FIT, FIT), .form = "lasso|ridge|elastic-net", .fallback = "lasso",
     .help = "l1 and l2 are accepted too"},
    {KEY(l1_ratio, NUMBER), IN(FIT, FIT), .bounds = PHL_FRACTION, .form = "X", .fallback = "0.5",
     .help = "the lasso's share of an elastic net"},
    {KEY(scale_blocks, FLAG), IN(FIT, FIT),
     .help = "give each block of cells unit total variance over the training samples"},
    {KEY(lambda, NUMBERS), IN(FIT, FIT), .bounds = PHL_POSITIVE, .form = "X,...",
     .fallback = "auto", .help = "strengths of the penalty to choose from"},
    {KEY(lambda_count, INTEGER), IN(FIT, FIT), .bounds = PHL_POSITIVE, .form = "N",
     .fallback = "100", .help = "length of the automatic path"},
    {KEY(lambda_rule, CHOICE), IN(FIT, FIT), .form = "best|one-se", .fallback = "best",
     .help = "one-se takes the strongest penalty within one standard error of the best"},
    {KEY(score, CHOICE), IN(FIT, FIT),
     .form = "r2|mae|accuracy|balanced-accuracy|auc|average-precision",
     .help = "what chooses lambda and a grid's winner; by default r2 or accuracy, and "
             "balanced-accuracy under class_weight balanced"},
    {KEY(target_transform, CHOICE), IN(FIT, FIT), .form = "sqrt|log",
     .help = "fit the target's square root or logarithm; predictions stay in its own units"},
    {KEY(class_weight, MAPPING_OR_WORD), IN(FIT, FIT), .bounds = PHL_POSITIVE, .word = "balanced",
     .form = "CLASS=W,...|balanced", .help = "weight of each class in the loss"},
    {KEY(folds, INTEGER), IN(FIT, SAMPLES), .bounds = PHL_AT_LEAST_TWO, .form = "N",
     .fallback = "5", .help = "of the cross-validation, where the sheet has no column fold"},
    {KEY(grid, GRID), IN(FIT, FIT), .form = "KEY=VALUE,...",
     .help = "search the product of these lists by cross-validation; may be repeated"},
    {KEY(stability, INTEGER), IN(FIT, FIT), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .help = "refits on subsamples that test the findings and the cells; by default 20, "
             "10 for ridge, and none for features made elsewhere"},
    {KEY(features, PATH), IN(FIT, SAMPLES), .form = "FILE",
     .help = "fit any HDF5 file with /features and /target, in place of a study"},
    {KEY(fit_layout, CHOICE), IN(FIT, FIT), .form = "rows|columns",
     .help = "how ranks split the matrix; by default, by rows if it is tall"},
    {KEY(ranks_per_fit, INTEGER), IN(FIT, RUN), .bounds = PHL_POSITIVE, .form = "N",
     .fallback = "auto", .help = "ranks that split the columns of one fit"},

    {KEY(sample, TEXT), IN(EXPLAIN, RUN), .form = "ID",
     .help = "print this sample's pairs and their contributions as CSV"},
    {KEY(component, INTEGER), IN(EXPLAIN, RUN), .bounds = PHL_POSITIVE, .form = "N",
     .help = "with sample, the component of pca or nmf that they contribute to"},
    {KEY(explain_samples, INTEGER), IN(EXPLAIN, EXPLAIN), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .fallback = "6", .help = "samples to draw and export"},
    {KEY(explain_pairs, INTEGER), IN(EXPLAIN, EXPLAIN), .bounds = PHL_POSITIVE, .form = "N",
     .fallback = "12", .help = "pairs to trace in each of them"},
    {KEY(explain_ids, WORDS), IN(EXPLAIN, EXPLAIN), .form = "ID,...",
     .help = "samples to draw and export besides the typical ones"},
    {KEY(select, CHOICE), IN(EXPLAIN, EXPLAIN), .form = "contribution|region|finding",
     .fallback = "contribution",
     .help = "how those pairs are chosen; the preset, pca and nmf take finding"},
    {KEY(stable, NUMBER), IN(EXPLAIN, EXPLAIN), .bounds = PHL_NOT_NEGATIVE, .form = "X",
     .fallback = "auto", .second_topic = PHL_TOPIC_SHAPES,
     .help = "the noise that a shape must survive, in the diagram's units; 0 traces it at its very "
             "birth or death"},
    {KEY(region_threshold, NUMBER), IN(EXPLAIN, EXPLAIN), .bounds = PHL_FRACTION, .form = "X",
     .fallback = "0.25", .help = "a region's weights exceed this share of the largest"},
    {KEY(phase_name, TEXT), IN(EXPLAIN, EXPLAIN), .form = "WORD", .is_of_view = true,
     .help = "what the report calls the foreground, such as pore"},
    {KEY(unit, TEXT), IN(EXPLAIN, EXPLAIN), .form = "UNIT", .is_of_view = true,
     .help = "what the report calls the unit of spacing or of the coordinates, such as nm"},

    {KEY(frame, INTEGER), IN(ONE_DIAGRAM, RUN), .bounds = PHL_NOT_NEGATIVE, .form = "N",
     .help = "the frame of a trajectory, from 0"},
    {KEY(plot, PATH), IN(ONE_DIAGRAM, RUN), .form = "FILE.svg", .help = "also draw the diagram"},

    {KEY(top, INTEGER), IN(SHAPES, RUN), .bounds = PHL_POSITIVE, .form = "N",
     .help = "trace the N longest-lived pairs that die, of which the path of through is the first; "
             "10 unless near or a range is given"},
    {KEY(near, NUMBERS), IN(SHAPES, RUN), .fewest = 2, .most = 2, .form = "BIRTH,DEATH",
     .help = "trace the pair nearest to this point of the diagram, or with top the N nearest"},

    {KEY(skip_bad, FLAG), IN(STUDY, RUN), .fallback = "false",
     .help = "go on without the samples that cannot be read"},
    {KEY(time_limit, NUMBER), IN(STUDY, RUN), .bounds = PHL_POSITIVE, .form = "SECONDS",
     .second_topic = PHL_TOPIC_ONE_DIAGRAM,
     .second_help = "a run by bricks saves and stops before then, with status 75",
     .help = "save and stop before then, with status 75"},
    {KEY(shard, NUMBERS), IN(STUDY, RUN), .bounds = PHL_NOT_NEGATIVE, .whole = true, .fewest = 2,
     .most = 2, .form = "I/N",
     .help = "compute only shard I (from 0) of N of the diagrams, as one task of a job array"},

    {KEY(output, PATH), IN(RUNNING, RUN), .form = "PATH",
     .help =
         "or -o: the result folder (results), or the file that diagram, shapes or predict writes"},
    {KEY(memory, NUMBER), IN(RUNNING, RUN), .bounds = PHL_POSITIVE, .form = "GB",
     .fallback = "auto", .help = "what each rank may use; auto is its share of the node"},
    {KEY(brick, INTEGER), IN(RUNNING, RUN), .bounds = PHL_AT_LEAST_TWO, .form = "N",
     .fallback = "auto",
     .help = "compute images and volumes in bricks of this edge; auto does so for large ones"},
    {KEY(dry_run, FLAG), IN(RUNNING, RUN), .fallback = "false",
     .help = "check the inputs and estimate the memory; compute and write nothing"},
    {KEY(quiet, FLAG), IN(RUNNING, RUN), .fallback = "false",
     .help = "print no notes and no progress"},
};

const int phl_setting_count = PHL_LENGTH(phl_setting_table);

bool phl_is_image_setting(const phl_setting *setting) {
    return setting->offset - offsetof(phl_settings, image) < sizeof(phl_image_settings);
}

const phl_setting *phl_find_setting(const char *key, size_t length, phl_error *error) {
    for (int i = 0; i < phl_setting_count; i++) {
        const char *known = phl_setting_table[i].key;
        if (strlen(known) == length && phl_spelling_distance(key, length, known) == 0) {
            return &phl_setting_table[i];
        }
    }
    const char *nearest = "";
    int least = INT_MAX;
    for (int i = 0; i < phl_setting_count; i++) {
        int distance = phl_spelling_distance(key, length, phl_setting_table[i].key);
        if (distance < least) {
            least = distance;
            nearest = phl_setting_table[i].key;
        }
    }
    phl_error_set(error, PHL_BAD_SETTINGS, "unknown setting '%.*s'; did you mean '%s'?",
                  (int)(length < 100 ? length : 100), key, nearest);
    return NULL;
}
