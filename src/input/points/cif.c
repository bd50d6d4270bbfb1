/* Crystallographic information files, with the core dictionary's tags or mmCIF's. Each data block
 * that lists atoms is a frame. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "input/format.h"
#include "input/points/cif_tokens.h"
#include "input/points/symmetry.h"
#include "input/text/number.h"
#include "input/text/python_line.h"

enum { MOST_OPERATIONS = 1536, LINES_TO_RECOGNISE = 12 };

typedef enum item {
    UNUSED = -1,
    CELL,
    GROUP = CELL + 6,
    OPERATION,
    FORMULA,
    FRACTIONAL, /* this and all that follow describe a site */
    CARTESIAN = FRACTIONAL + 3,
    TYPE = CARTESIAN + 3,
    LABEL,
    OCCUPANCY,
    DISORDER_GROUP,
    CALCULATION,
    ALTERNATE,
    RESIDUE,
    MODEL,
    ITEM_COUNT
} item;

/* mmCIF has a full stop in place of one underscore. The tags of magnetic and modulated structures
 * count as a group's name, so that these are not taken for P1. */
static const char *const tags[ITEM_COUNT] = {
    [CELL] = "cell_length_a",
    "cell_length_b",
    "cell_length_c",
    "cell_angle_alpha|cell_length_alpha", /* as Chemfiles misnames it */
    "cell_angle_beta|cell_length_beta",
    "cell_angle_gamma|cell_length_gamma",
    [GROUP] = ("symmetry_space_group_name_H-M|space_group_name_H-M_alt|space_group_name_H-M|"
               "space_group_name_H-M_ref|space_group_name_H-M_full|symmetry_space_group_name_Hall|"
               "space_group_name_Hall|symmetry_Int_Tables_number|space_group_IT_number|"
               "space_group_magn_name_BNS|space_group_magn_number_BNS|space_group_ssg_name"),
    [OPERATION] = "symmetry_equiv_pos_as_xyz|space_group_symop_operation_xyz",
    [FORMULA] = "chemical_formula_sum",
    [FRACTIONAL] = "atom_site_fract_x",
    "atom_site_fract_y",
    "atom_site_fract_z",
    [CARTESIAN] = "atom_site_Cartn_x",
    "atom_site_Cartn_y",
    "atom_site_Cartn_z",
    [TYPE] = "atom_site_type_symbol",
    [LABEL] = "atom_site_label|atom_site_label_atom_id",
    [OCCUPANCY] = "atom_site_occupancy",
    [DISORDER_GROUP] = "atom_site_disorder_group",
    [CALCULATION] = "atom_site_calc_flag",
    [ALTERNATE] = "atom_site_label_alt_id",
    [RESIDUE] = "atom_site_label_asym_id|atom_site_label_seq_id|atom_site_auth_seq_id",
    [MODEL] = "atom_site_pdbx_PDB_model_num"};

static item item_of(phl_span tag) {
    char letters[48];
    if (tag.length > PHL_LENGTH(letters)) {
        return UNUSED;
    }
    for (int i = 1; i < tag.length; i++) {
        letters[i - 1] = (char)(tag.start[i] == '.' ? '_' : tag.start[i]);
    }
    for (int i = 0; i < ITEM_COUNT; i++) {
        if (phl_span_is((phl_span){letters, tag.length - 1}, tags[i])) {
            return (item)i;
        }
    }
    return UNUSED;
}

static bool is_position(item what) {
    return what >= FRACTIONAL && what < TYPE;
}

static bool fits_text(phl_lines *lines, const char *path) {
    (void)path;
    bool in_block = false;
    phl_span line;
    for (int i = 0; i < LINES_TO_RECOGNISE && phl_lines_next_filled(lines, &line); i++) {
        phl_span word = phl_span_next_word(&line);
        if (phl_span_is(word, "loop_") ||
            (phl_span_starts(word, "_") && (in_block || item_of(word) != UNUSED))) {
            return true;
        }
        in_block = phl_span_starts(word, "data_");
    }
    return false;
}

/* Passes the next tag of a position, and tells where its block starts. */
static bool find_atoms(phl_cif_tokens *tokens, phl_text_position *block) {
    do {
        *block = tokens->kind == PHL_CIF_BLOCK ? tokens->line_start : *block;
    } while (phl_cif_next(tokens) != PHL_CIF_END &&
             !(tokens->kind == PHL_CIF_TAG && is_position(item_of(tokens->text))));
    return tokens->kind != PHL_CIF_END;
}

static bool skip_frame(phl_lines *lines, phl_frame_outline *outline) {
    phl_cif_tokens tokens = {.lines = lines, .rest = phl_span_of("")};
    phl_text_position block = lines->at;
    /* The atoms are not known before the expansion, so all blocks count as different in size. */
    outline->rows = block.line;
    find_atoms(&tokens, &block);
    while (tokens.kind != PHL_CIF_END && tokens.kind != PHL_CIF_BLOCK) {
        phl_cif_next(&tokens);
    }
    bool found = tokens.kind == PHL_CIF_BLOCK && find_atoms(&tokens, &block);
    lines->at = found ? block : lines->at;
    return found;
}

/* One row of the table of sites. */
typedef struct site_row {
    phl_site site;
    double position[6]; /* fractional, then Cartesian */
    unsigned given;     /* a bit for each of those */
    phl_symbol type;
    phl_name_reading label;
    double model;
    bool is_dummy, is_disordered;
} site_row;

typedef struct cif_block {
    double cell[6];
    char group[64]; /* its name or number, unless that is P1 */
    char formula[128];
    phl_operation *operations;
    int operation_count;
    int64_t operation_capacity;
    phl_sites sites;
    site_row row;
    double model;
    bool lists_atoms, is_cartesian, names_group;
    bool has_dummies, has_models, has_doubtful_label;
} cif_block;

static const site_row empty_row = {.site.occupancy = 1};
static const cif_block empty_block = {.cell = {0, 0, 0, 90, 90, 90}, .row.site.occupancy = 1};

/* Without its uncertainty, as in 1.234(5). A value that is not given changes nothing. */
static bool read_number(const phl_cif_tokens *tokens, double *value, phl_error *error) {
    phl_span text = tokens->text;
    if (text.length > 0 && text.start[text.length - 1] == ')') {
        text = phl_span_before(text, "(");
    }
    return tokens->text.length == 0 || phl_read_coordinate(tokens->lines, text, value, error);
}

static bool read_operation(phl_cif_tokens *tokens, cif_block *block, phl_error *error) {
    phl_operation operation;
    if (!phl_parse_operation(tokens->text, &operation)) {
        phl_cif_take_line(tokens);
        if (!phl_parse_operation(tokens->text, &operation)) {
            return PHL_REFUSE_LINE(tokens->lines, error, "'%.*s' is no symmetry operation",
                                   PHL_QUOTE(tokens->text));
        }
    }
    if (block->operation_count == MOST_OPERATIONS) {
        return PHL_REFUSE_LINE(tokens->lines, error,
                               "more symmetry operations than the limit of %d", MOST_OPERATIONS);
    }
    if (!PHL_RESERVE(block->operations, block->operation_capacity, block->operation_count + 1,
                     error)) {
        return false;
    }
    block->operations[block->operation_count++] = operation;
    return true;
}

static bool read_value(phl_cif_tokens *tokens, item what, cif_block *block, phl_error *error) {
    site_row *row = &block->row;
    phl_span text = tokens->text;
    if (what == UNUSED || text.length == 0) {
        return true;
    }
    if (what < GROUP) {
        return read_number(tokens, &block->cell[what - CELL], error);
    }
    if (is_position(what)) {
        row->given |= 1U << (what - FRACTIONAL);
        return read_number(tokens, &row->position[what - FRACTIONAL], error);
    }
    switch (what) {
    case GROUP:
        block->names_group = true;
        /* A symbol says more than a number. */
        if (!phl_is_p1(text) && !isalpha((uint8_t)*block->group)) {
            snprintf(block->group, sizeof block->group, "%.*s", PHL_QUOTE(text));
        }
        return true;
    case OPERATION:
        return read_operation(tokens, block, error);
    case FORMULA:
        snprintf(block->formula, sizeof block->formula, "%.*s", PHL_QUOTE(text));
        return true;
    case TYPE: {
        phl_name_reading type = phl_read_atom_name(text);
        row->type = *type.other.text != '\0' ? type.other : type.likely;
        return true;
    }
    case LABEL:
        row->label = phl_read_atom_name(text);
        return true;
    case OCCUPANCY:
        return read_number(tokens, &row->site.occupancy, error);
    case DISORDER_GROUP:
        row->is_disordered = !phl_span_is(text, "0");
        return true;
    case CALCULATION:
        row->is_dummy = phl_span_is(text, "dum");
        return true;
    case ALTERNATE:
        row->site.alternate = text.start[0];
        return true;
    case RESIDUE:
        row->site.residue = phl_hash_residue(row->site.residue, text);
        return true;
    default:
        return read_number(tokens, &row->model, error);
    }
}

static bool formula_has(const char *formula, phl_symbol element) {
    size_t length = strlen(element.text);
    const char *found = strstr(formula, element.text);
    while (found != NULL && islower((uint8_t)found[length])) {
        found = strstr(found + 1, element.text);
    }
    return found != NULL;
}

/* The formula tells whether CA1 is a carbon or a calcium, unless it has both. */
static phl_symbol element_of_label(phl_name_reading label, cif_block *block) {
    if (*label.other.text == '\0') {
        return label.likely;
    }
    bool has_other = formula_has(block->formula, label.other);
    bool is_clear = has_other != formula_has(block->formula, label.likely);
    block->has_doubtful_label |= !is_clear;
    return is_clear && has_other ? label.other : label.likely;
}

static bool end_row(const phl_lines *lines, cif_block *block, phl_error *error) {
    site_row row = block->row;
    block->row = empty_row;
    if (block->sites.count == 0) {
        block->is_cartesian = (row.given & 7) != 7;
        block->model = row.model;
    }
    block->has_dummies |= row.is_dummy;
    block->has_models |= row.model != block->model;
    if (row.is_dummy || row.model != block->model) {
        return true;
    }
    int first = block->is_cartesian ? 3 : 0;
    if ((row.given >> first & 7) != 7) {
        return PHL_REFUSE_LINE(lines, error, "the site lacks a coordinate");
    }
    memcpy(row.site.position, row.position + first, sizeof row.site.position);
    row.site.species = *row.type.text != '\0' ? row.type : element_of_label(row.label, block);
    if (row.is_disordered && !phl_is_partial(&row.site)) {
        row.site.occupancy = 0.5;
    }
    return (*row.site.species.text != '\0' ||
            PHL_REFUSE_LINE(lines, error, "the site has neither a type symbol nor a label")) &&
           phl_append_site(&block->sites, &row.site, error);
}

static bool read_loop(phl_cif_tokens *tokens, cif_block *block, phl_error *error) {
    item *columns = NULL;
    int64_t width = 0;
    int64_t capacity = 0;
    int64_t first_line = tokens->lines->at.line;
    bool has_sites = false;
    bool has_operations = false;
    bool ok = true;
    while (phl_cif_next(tokens) == PHL_CIF_TAG &&
           (ok = PHL_RESERVE(columns, capacity, width + 1, error))) {
        item what = columns[width++] = item_of(tokens->text);
        has_sites |= is_position(what);
        has_operations |= what == OPERATION;
    }
    /* Some files list their operations under both tags. */
    block->operation_count = has_operations ? 0 : block->operation_count;
    block->lists_atoms |= has_sites;
    int64_t column = 0;
    for (; ok && width > 0 && tokens->kind == PHL_CIF_VALUE; phl_cif_next(tokens)) {
        item what = has_sites || columns[column] < FRACTIONAL ? columns[column] : UNUSED;
        column = (column + 1) % width;
        ok = read_value(tokens, what, block, error) &&
             (column > 0 || !has_sites || end_row(tokens->lines, block, error));
    }
    free(columns);
    return ok && (column == 0 || !(has_sites || has_operations) ||
                  PHL_REFUSE(error,
                             "line %" PRId64 ": the loop is cut off or malformed: its last row has "
                             "%" PRId64 " of its %" PRId64 " values",
                             first_line, column, width));
}

static bool read_item(phl_cif_tokens *tokens, cif_block *block, phl_error *error) {
    item what = item_of(tokens->text);
    block->lists_atoms |= is_position(what);
    if (phl_cif_next(tokens) != PHL_CIF_VALUE) {
        return true;
    }
    if (what == GROUP || what == FORMULA || what == OPERATION) {
        phl_cif_take_line(tokens);
    }
    bool ok = read_value(tokens, what, block, error);
    phl_cif_next(tokens);
    return ok;
}

static bool read_block(phl_lines *lines, cif_block *block, phl_error *error) {
    phl_cif_tokens tokens = {.lines = lines, .rest = phl_span_of("")};
    bool ok = true;
    phl_cif_next(&tokens);
    while (ok && tokens.kind != PHL_CIF_END &&
           !(tokens.kind == PHL_CIF_BLOCK && block->lists_atoms)) {
        if (tokens.kind == PHL_CIF_LOOP) {
            ok = read_loop(&tokens, block, error);
        } else if (tokens.kind == PHL_CIF_TAG) {
            ok = read_item(&tokens, block, error);
        } else {
            if (tokens.kind == PHL_CIF_BLOCK) {
                free(block->operations);
                *block = empty_block;
            }
            phl_cif_next(&tokens);
        }
    }
    if (tokens.unclosed_line > 0) {
        return PHL_REFUSE(error, "line %" PRId64 ": the text field is never closed with ;",
                          tokens.unclosed_line);
    }
    /* A single site needs no loop. */
    return ok && (block->row.given == 0 || end_row(lines, block, error)) &&
           (block->sites.count > 0 ||
            PHL_REFUSE(error,
                       "no atoms are listed under _atom_site_fract_x or _atom_site_Cartn_x"));
}

/* A group's name leaves its origin and axes open, so phlin does not expand by it. */
static bool refuse_bare_group(const cif_block *block, const char *path, phl_error *error) {
    static const char add_operations[] =
        "import gemmi as g; d = g.cif.read('FILE'); [b.init_loop('_space_group_symop_', "
        "['operation_xyz']).set_all_values([[o.triplet() for o in (s.spacegroup or "
        "g.SpaceGroup(s.spacegroup_hm.strip() or str(s.spacegroup_number))).operations()]]) for b "
        "in d if (s := g.make_small_structure_from_block(b)).sites]; d.write_file('out.cif')";
    static const char keep_unit[] =
        "import gemmi; gemmi.read_structure('FILE').write_pdb('out.pdb')";
    phl_error_set(error, PHL_BAD_INPUT,
                  "it names the space group %s, but lists no symmetry operations; %s", block->group,
                  block->is_cartesian ? "as PDB, its asymmetric unit can be read"
                                      : "check that the name fixes its axes and origin");
    return phl_offer_python(block->is_cartesian ? keep_unit : add_operations, path, error);
}

static bool fill_cell(cif_block *block, const char *path, phl_frame *frame, phl_error *error) {
    bool has_volume = frame->periodic[0] && frame->periodic[1] && frame->periodic[2];
    if (has_volume && block->operation_count == 0 && *block->group != '\0') {
        return refuse_bare_group(block, path, error);
    }
    if (has_volume && block->operation_count == 0 && !block->names_group) {
        PHL_ADD_NOTE(frame, "it states no symmetry, so its sites are taken as the whole cell");
    }
    if (has_volume && !phl_check_operations(block->operations, block->operation_count, block->group,
                                            frame, error)) {
        return false;
    }
    /* Folding a molecule into its cell would tear it apart. */
    if (block->is_cartesian && block->operation_count <= 1) {
        return true;
    }
    if (!has_volume) {
        return PHL_REFUSE(error, "its sites need a cell, from _cell_length_a, _b and _c");
    }
    for (int64_t i = 0; block->is_cartesian && i < block->sites.count; i++) {
        phl_to_fractional(frame, block->sites.items[i].position);
    }
    return phl_expand_sites(&block->sites, block->operations, block->operation_count, frame, error);
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    phl_frame *frame = &builder->frame;
    cif_block block = empty_block;
    frame->dimension = 3;
    phl_set_unit(frame, "Å");
    bool ok = read_block(builder->lines, &block, error) &&
              phl_set_crystal_cell(frame, block.cell, error) &&
              phl_resolve_disorder(&block.sites, frame, error) &&
              fill_cell(&block, builder->path, frame, error) &&
              phl_add_sites(builder, &block.sites, error);
    free(block.operations);
    free(block.sites.items);
    if (block.has_dummies) {
        PHL_ADD_NOTE(frame, "its dummy sites are left out");
    }
    if (block.has_models) {
        PHL_ADD_WARNING(frame, "only the first of its models is read; convert it to PDB for all");
    }
    if (block.has_doubtful_label) {
        PHL_ADD_WARNING(frame, "labels such as CA1 are read as C, not Ca; give "
                               "_atom_site_type_symbol");
    }
    return ok;
}

const phl_file_format phl_cif_format = {.name = "CIF",
                                        .extensions = "cif|mmcif",
                                        .holds = PHL_HOLDS_POINTS,
                                        .fits_text = fits_text,
                                        .skip_frame = skip_frame,
                                        .read_frame = read_frame};
