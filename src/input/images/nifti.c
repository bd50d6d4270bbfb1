/* A header of fixed fields, as nifti1.h and nifti2.h define them, and then the voxels with x
 * fastest. In a pair, the header is the .hdr file and the voxels are the .img file. */
#include "input/images/nifti.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>

#include "base/path.h"
#include "input/format.h"
#include "input/text/python_line.h"
#include "input/volume/axes.h"
#include "input/volume/flat.h"

enum { MOST_AXES = 7, EXTENSION_FLAG_SIZE = 4, HEAD_SIZE = 1024 };

/* Where each field starts. */
typedef struct header_version {
    int size, integer_bits, real_bits;
    int magic, datatype, dim, pixdim, vox_offset, scl_slope, xyzt_units;
} header_version;

static const header_version versions[] = {{348, 16, 32, 344, 70, 40, 76, 108, 112, 123},
                                          {540, 64, 64, 4, 12, 16, 104, 168, 176, 500}};

typedef struct nifti_header {
    char bytes[HEAD_SIZE];
    const header_version *version; /* NULL where the file has no such header */
    bool big_endian, is_analyze;
} nifti_header;

static double field(const nifti_header *header, phl_number_kind kind, int bits, int offset,
                    int index) {
    phl_pixel_format format = {
        .kind = kind, .bits = bits, .channels = 1, .big_endian = header->big_endian};
    double value;
    phl_pixels_as_doubles(
        format, (const uint8_t *)header->bytes + offset + (int64_t)index * bits / 8, 1, &value);
    return value;
}

/* Sizes beyond the limit on voxels need not be exact. */
static int64_t dim(const nifti_header *header, int index) {
    const header_version *at = header->version;
    return (int64_t)fmin(field(header, PHL_SIGNED, at->integer_bits, at->dim, index), 0x1p60);
}

static double real(const nifti_header *header, int offset, int index) {
    return field(header, PHL_FLOATING, header->version->real_bits, offset, index);
}

/* The header starts with its own size, which tells the version and the byte order. */
static bool read_header(phl_file *file, nifti_header *header, phl_error *error) {
    phl_span head;
    header->version = NULL;
    if (!phl_read_head(file, header->bytes, sizeof header->bytes, &head, error)) {
        return false;
    }
    for (int i = 0; i < 2 * PHL_LENGTH(versions); i++) {
        const header_version *version = &versions[i / 2];
        header->big_endian = i % 2;
        if (head.length < version->size || field(header, PHL_SIGNED, 32, 0, 0) != version->size) {
            continue;
        }
        const char *magic = header->bytes + version->magic;
        header->is_analyze =
            magic[0] != 'n' || (magic[1] != '+' && magic[1] != 'i') || magic[2] != '1' + i / 2;
        /* Analyze has no magic bytes, but its headers are short files. */
        if (!header->is_analyze || (version == versions && head.length < HEAD_SIZE)) {
            header->version = version;
            break;
        }
    }
    return true;
}

static bool read_header_of(const char *path, nifti_header *header, phl_error *error) {
    phl_file file = {0};
    bool ok = phl_file_open(&file, path, error) && read_header(&file, header, error);
    phl_file_close(&file);
    return ok;
}

/* The other file of a pair, in either letter case, and gzipped or not. */
static bool find_partner(const char *path, char partner[PATH_MAX]) {
    static const char *const endings[2][4] = {{"hdr", "hdr.gz", "HDR", "HDR.gz"},
                                              {"img", "img.gz", "IMG", "IMG.gz"}};
    bool is_header = phl_name_ends_in(path, "hdr");
    bool is_packed = phl_path_has_extension(path, ".gz");
    int stem = (int)(strlen(path) - strlen(endings[0][is_packed]));
    for (int i = 0; phl_name_ends_in(path, "hdr|img") && i < PHL_LENGTH(endings[0]); i++) {
        /* The one that is packed likewise comes first. */
        int length =
            snprintf(partner, PATH_MAX, "%.*s%s", stem, path, endings[is_header][i ^ is_packed]);
        if (length < PATH_MAX && phl_path_exists(partner)) {
            return true;
        }
    }
    return false;
}

bool phl_has_nifti_header(const char *path) {
    char partner[PATH_MAX];
    nifti_header header;
    phl_error ignored;
    return phl_name_ends_in(path, "img") && find_partner(path, partner) &&
           read_header_of(partner, &header, &ignored) && header.version != NULL;
}

static bool read_pixels(const nifti_header *header, const char *path, phl_pixel_format *pixels,
                        phl_error *error) {
    enum { COMPLEX64 = 32, COMPLEX128 = 1792 };
    static const struct {
        int code;
        phl_type type;
        int channels;
    } types[] = {{2, PHL_UINT8, 1},    {4, PHL_INT16, 1},     {8, PHL_INT32, 1},
                 {16, PHL_FLOAT32, 1}, {64, PHL_FLOAT64, 1},  {128, PHL_UINT8, 3},
                 {256, PHL_INT8, 1},   {512, PHL_UINT16, 1},  {768, PHL_UINT32, 1},
                 {1024, PHL_INT64, 1}, {1280, PHL_UINT64, 1}, {2304, PHL_UINT8, 4}};
    int code = (int)field(header, PHL_SIGNED, 16, header->version->datatype, 0);
    for (int i = 0; i < PHL_LENGTH(types); i++) {
        if (types[i].code == code) {
            *pixels = phl_plain_pixels(types[i].type, header->big_endian);
            pixels->channels = types[i].channels;
            pixels->colour = pixels->channels >= 3;
            pixels->has_alpha = pixels->channels == 4;
            return true;
        }
    }
    if (code != COMPLEX64 && code != COMPLEX128) {
        return PHL_REFUSE(error, "the datatype %d is not supported", code);
    }
    phl_error_set(error, PHL_BAD_INPUT, "the values are complex, so take their magnitudes");
    return phl_offer_python("import nibabel, numpy; numpy.save('out.npy', "
                            "abs(numpy.asarray(nibabel.load('FILE').dataobj)).T)",
                            path, error);
}

/* A slope of 0 or NaN stands for none. SPM keeps both numbers at the same place in Analyze. */
static bool read_scaling(phl_volume *volume, const nifti_header *header, phl_pixel_format *pixels,
                         phl_error *error) {
    double slope = real(header, header->version->scl_slope, 0);
    double intercept = real(header, header->version->scl_slope, 1);
    intercept = header->is_analyze && !isfinite(intercept) ? 0 : intercept;
    if (pixels->colour || slope == 0 || !isfinite(slope) || (slope == 1 && intercept == 0)) {
        return true;
    }
    if (!isfinite(intercept)) {
        return PHL_REFUSE(error, "scl_slope is %g, but scl_inter is %g", slope, intercept);
    }
    pixels->is_scaled = true;
    pixels->slope = slope;
    pixels->intercept = intercept;
    PHL_VOLUME_NOTE(volume, "values are rescaled with the slope %g and the intercept %g", slope,
                    intercept);
    return true;
}

/* The shortest decimal that gives this float, so that 0.1 mm is the same size in every format. */
static double as_written(float number) {
    char text[32] = "";
    for (int digits = 6; digits <= 9 && strtof(text, NULL) != number; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, number);
    }
    return strtod(text, NULL);
}

static void read_spacing(phl_volume *volume, const nifti_header *header, const phl_axes *axes) {
    static const char *const units[8] = {"", "m", "mm", "um", "", "", "", ""};
    const header_version *at = header->version;
    bool is_first = at == versions;
    int64_t code = (int64_t)field(header, PHL_UNSIGNED, is_first ? 8 : 32, at->xyzt_units, 0);
    for (int i = 0; i < PHL_MIN(axes->count, 3); i++) {
        double size = fabs(real(header, at->pixdim, i + 1));
        phl_volume_set_spacing(volume, axes->items[i].place,
                               is_first ? as_written((float)size) : size,
                               phl_span_of(units[header->is_analyze ? 0 : code % 8]));
    }
}

static bool read_layout(phl_volume *volume, const nifti_header *header, phl_error *error) {
    static const phl_axis_role roles[MOST_AXES] = {PHL_AXIS_X, PHL_AXIS_Y, PHL_AXIS_Z,
                                                   PHL_AXIS_TIME, PHL_AXIS_CHANNEL};
    int64_t count = dim(header, 0);
    if (count < 1 || count > MOST_AXES) {
        return PHL_REFUSE(error, "the header is damaged: it counts %" PRId64 " axes", count);
    }
    phl_axes axes = {.count = (int)count};
    for (int i = 0; i < count; i++) {
        int64_t size = dim(header, i + 1);
        /* Some programs write 0 for the axes that they do not use. */
        axes.items[i] = (phl_axis){.size = size == 0 && i >= 3 ? 1 : size, .role = roles[i]};
    }
    phl_pixel_format pixels;
    if (!read_pixels(header, volume->files[0].path, &pixels, error) ||
        !read_scaling(volume, header, &pixels, error) ||
        !phl_volume_arrange(volume, &axes, PHL_STORED_FLAT, pixels, error)) {
        return false;
    }
    read_spacing(volume, header, &axes);
    return true;
}

static bool attach_voxels(phl_volume *volume, const nifti_header *header, bool names_voxels,
                          phl_error *error) {
    const header_version *at = header->version;
    double offset = at == versions ? real(header, at->vox_offset, 0)
                                   : field(header, PHL_SIGNED, 64, at->vox_offset, 0);
    bool is_pair = volume->file_count > 1;
    int least = is_pair ? 0 : at->size + EXTENSION_FLAG_SIZE;
    offset = offset == 0 ? least : offset;
    if (!(offset >= least && offset < 0x1p48)) {
        return PHL_REFUSE(error, "the header is damaged: vox_offset is %g", offset);
    }
    const char *voxels = volume->files[is_pair && !names_voxels].path;
    return phl_attach_flat(
        volume,
        (phl_flat_storage){.compressed = is_pair ? phl_path_has_extension(voxels, ".gz")
                                                 : phl_is_gzip(&volume->file),
                           .skipped_bytes = (int64_t)offset,
                           .in_own_file = names_voxels},
        error);
}

static bool open_nifti(phl_volume *volume, phl_error *error) {
    const char *path = volume->files[0].path;
    char partner[PATH_MAX];
    bool is_pair = find_partner(path, partner);
    bool names_voxels = is_pair && phl_name_ends_in(path, "img");
    nifti_header header;
    if ((is_pair && !phl_volume_add_file(volume, phl_copy_string(partner, error), error)) ||
        !(names_voxels ? read_header_of(partner, &header, error)
                       : read_header(&volume->file, &header, error))) {
        return false;
    }
    if (header.version == NULL) {
        return PHL_REFUSE(error,
                          "the file is cut off, damaged or misnamed: it has no NIfTI header");
    }
    bool has_voxels = header.bytes[header.version->magic + 1] == '+' && !header.is_analyze;
    if (!is_pair && !has_voxels && !phl_name_ends_in(path, "nii")) {
        return PHL_REFUSE(error, "this NIfTI or Analyze header needs the name .hdr, and its voxels "
                                 "in an .img file beside it");
    }
    if (is_pair) {
        phl_volume_use_file(volume, 1);
    }
    return read_layout(volume, &header, error) &&
           attach_voxels(volume, &header, names_voxels, error);
}

static bool has_magic(phl_file *file, phl_span head) {
    nifti_header header;
    phl_error ignored;
    (void)head;
    return read_header(file, &header, &ignored) && header.version != NULL;
}

/* Other formats have .hdr files too, so that name tells nothing. */
const phl_file_format phl_nifti_format = {.name = "NIfTI",
                                          .extensions = "nii",
                                          .has_magic = has_magic,
                                          .holds = PHL_HOLDS_IMAGE,
                                          .name_suffices = true,
                                          .open = open_nifti};
