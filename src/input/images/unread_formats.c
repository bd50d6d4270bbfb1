#include "input/images/unread_formats.h"

#include "base/buffer.h"
#include "base/memory.h"
#include "base/path.h"
#include "input/text/python_line.h"
#include "input/text/stream.h"

enum { HEAD_SIZE = PHL_FILE_WINDOW, START_SIZE = 1024, ANYWHERE = -1, IN_TEXT = -2 };

typedef struct signature {
    /* Or ANYWHERE in the first bytes, or IN_TEXT that is no table of numbers. */
    int offset;
    int size;
    const char *bytes;
} signature;

#define AT(offset, bytes)                                                                          \
    { (offset), (int)sizeof(bytes) - 1, (bytes) }

struct phl_unread_format {
    const char *name, *extensions;
    signature signatures[2]; /* both must match */
    const char *python;      /* converts 'FILE' */
    const char *folder_python;
    const char *advice; /* where no line of Python does it */
};

#define SAVE(imports, array) "import numpy, " imports "; numpy.save('out.npy', " array ")"
#define ITK .python = "import SimpleITK as s; s.WriteImage(s.ReadImage('FILE'), 'out.nrrd')"
#define ASE(options)                                                                               \
    .python = "import ase.io; ase.io.write('out.xyz', ase.io.read('FILE', ':'" options "))"
#define MESH .python = SAVE("meshio", "meshio.read('FILE').points")
#define SHEET(reader)                                                                              \
    .python = "import pandas; pandas." reader "('FILE').to_csv('out.csv', index=False)"
#define CHEMFILES(format)                                                                          \
    .python = "import chemfiles as c; t = c.Trajectory('out.xyz', 'w'); [t.write(f) for f in "     \
              "c.Trajectory('FILE', 'r', '" format "')]; t.close()"
#define EACH_TO_TIFF(extension)                                                                    \
    "import os, pathlib; from PIL import Image; os.mkdir('out'); "                                 \
    "[Image.open(p).save(f'out/{p.stem}.tif') for p in pathlib.Path('FILE').iterdir() if "         \
    "p.suffix.lower() == '." extension "']"
#define PILLOW(extension)                                                                          \
    .python = "from PIL import Image; Image.open('FILE').save('out.tif', save_all=True)",          \
    .folder_python = EACH_TO_TIFF(extension)
#define IMREAD(module) .python = SAVE(module, module ".imread('FILE').squeeze()")
#define BIO_FORMATS                                                                                \
    .python = SAVE("bioio, bioio_bioformats as b",                                                 \
                   "bioio.BioImage('FILE', reader=b.Reader).data.squeeze()")
#define SCANCO                                                                                     \
    .python =                                                                                      \
        "import itk; itk.imwrite(itk.imread('FILE', imageio=itk.ScancoImageIO.New()), 'out.nrrd')"
#define OVITO                                                                                      \
    .python = "import ovito.io as o; o.export_file(o.import_file('FILE'), 'out.xyz', 'xyz', "      \
              "columns=['Particle Type', 'Position.X', 'Position.Y', 'Position.Z'], "              \
              "multiple_frames=True)"
#define UNZIP_ZARR .python = "import zipfile; zipfile.ZipFile('FILE').extractall('out.zarr')"
#define PICKLE "a Python pickle (load only those that you trust)"
#define UNPICKLE .python = SAVE("pandas", "pandas.read_pickle('FILE')")
#define EXPORT .advice = "export it as TIFF or PNG"
#define UNPACK .advice = "unpack it first"

/* The first match counts. A format with several signatures has a row for each. Extensions that
 * readable files have too, such as .map, .data and .lmp, are left out. */
static const phl_unread_format formats[] = {
    {"GIF",
     "gif",
     {AT(0, "GIF8"), AT(5, "a")},
     .python = "import numpy; from PIL import Image, ImageSequence as s; numpy.save('out.npy', "
               "[numpy.array(f.convert('L')) for f in s.Iterator(Image.open('FILE'))])",
     .folder_python = EACH_TO_TIFF("gif")},
    {"WebP", "webp", {AT(0, "RIFF"), AT(8, "WEBP")}, PILLOW("webp")},
    {"JPEG 2000", "jp2", {AT(4, "jP  \r\n")}, PILLOW("jp2")},
    {"JPEG 2000", "j2k", {AT(0, "\xff\x4f\xff\x51")}, PILLOW("j2k")},
    {"MRC",
     "mrc|mrcs|ccp4",
     {AT(208, "MAP "), AT(14, "\0")},
     .python = SAVE("mrcfile", "mrcfile.open('FILE', permissive=True).data")},
    {"the metadata of a Zarr store", "zarray|zgroup|zattrs", .advice = "name the store's folder"},
    {"a zipped Zarr store", "ozx", {AT(0, "PK\3\4"), AT(ANYWHERE, "zarr.json")}, UNZIP_ZARR},
    {"a zipped Zarr store", NULL, {AT(0, "PK\3\4"), AT(ANYWHERE, ".zarray")}, UNZIP_ZARR},
    {"a zipped Zarr store", NULL, {AT(0, "PK\3\4"), AT(ANYWHERE, ".zgroup")}, UNZIP_ZARR},
    /* Takes the first array, which is the finest level of a pyramid. */
    {"N5", "n5",
     .python = "import numpy, pathlib, tensorstore as t; "
               "p = min(p.parent for p in pathlib.Path('FILE').resolve().rglob('attributes.json') "
               "if 'blockSize' in p.read_text()); "
               "numpy.save('out.npy', t.open({'driver': 'n5', 'kvstore': "
               "f'{p.as_uri()}/'}).result().T.read().result())"},
    {"legacy VTK", "vtk", {AT(0, "# vtk DataFile"), AT(ANYWHERE, "STRUCTURED_POINTS")}, ITK},
    {"a VTK mesh", NULL, {AT(0, "# vtk DataFile")}, MESH},
    {"a VTK image",
     "vti",
     {AT(IN_TEXT, "<VTKFile type=\"ImageData")},
     .python = "import vtk; r = vtk.vtkXMLImageDataReader(); r.SetFileName('FILE'); r.Update(); w "
               "= vtk.vtkMetaImageWriter(); w.SetFileName('out.mhd'); "
               "w.SetInputData(r.GetOutput()); w.Write()"},
    {"a VTK mesh", "vtu", {AT(IN_TEXT, "<VTKFile type=\"UnstructuredGrid")}, MESH},
    {"a VTK mesh",
     "vtp",
     {AT(IN_TEXT, "<VTKFile type=\"PolyData")},
     .python = "import numpy, vtk; r = vtk.vtkXMLPolyDataReader(); r.SetFileName('FILE'); "
               "r.Update(); numpy.save('out.npy', r.GetOutput().GetPoints().GetData())"},
    {"FITS",
     "fits",
     {AT(0, "SIMPLE  =")},
     .python = SAVE("astropy.io.fits as f", "f.getdata('FILE')")},
    {"a MATLAB file before version 7.3",
     NULL,
     {AT(0, "MATLAB 5.0")},
     .python =
         SAVE("scipy.io as s", "max(s.loadmat('FILE', appendmat=False).values(), key=numpy.size)")},
    {"a NumPy zip archive",
     "npz",
     {AT(0, "PK\3\4"), AT(ANYWHERE, ".npy")},
     .python =
         "import numpy; [numpy.save(f'out_{k}.npy', v) for k, v in numpy.load('FILE').items()]"},
    {"Amira or Avizo", "am", {AT(0, "# AmiraMesh")}, BIO_FORMATS},
    {"Amira or Avizo", NULL, {AT(0, "# Avizo ")}, BIO_FORMATS},
    {"Zeiss CZI", "czi", {AT(0, "ZISRAWFILE")}, IMREAD("czifile")},
    {"Nikon ND2", "nd2", {AT(0, "\xda\xce\xbe\x0a")}, IMREAD("nd2")},
    {"Leica LIF", "lif", {AT(0, "\x70\0\0\0"), AT(8, "\x2a")}, IMREAD("liffile")},
    {"Gatan DigitalMicrograph", "dm3|dm4",
     .python = SAVE("ncempy.io.dm as d", "d.dmReader('FILE')['data']")},
    {"an FEI TIA series",
     NULL,
     {AT(0, "II\x97\1")},
     .python = SAVE("ncempy.io.ser as s", "s.serReader('FILE')['data']")},
    {"Olympus OIB or OIF", "oib|oif", IMREAD("oiffile")},
    {"Olympus OIR or VSI", "oir|vsi", BIO_FORMATS},
    {"Zeiss ZVI", "zvi", BIO_FORMATS},
    {"Zeiss Xradia", "txm|txrm", .python = SAVE("dxchange", "dxchange.read_txrm('FILE')[0]")},
    {"Zeiss Xradia", "xrm", .python = SAVE("dxchange", "dxchange.read_xrm('FILE')[0]")},
    {"Scanco ISQ", "isq", {AT(0, "CTDATA-HEADER_V1")}, SCANCO},
    {"Scanco AIM", "aim", {AT(0, "AIMDATA_V030")}, SCANCO},
    {"a FreeSurfer volume", "mgh|mgz",
     .python = SAVE("nibabel", "nibabel.load('FILE').get_fdata().T")},
    {"a Volume Graphics project", "vgi|vgl",
     .advice = "name its .vol or .raw file, with the `shape` and `dtype` that the project gives"},
    {"OME-XML",
     "ome",
     {AT(IN_TEXT, "<OME ")},
     .advice = "name one of the TIFF files that it describes"},
    {"a video",
     "avi|mp4|mov",
     {AT(0, "RIFF"), AT(8, "AVI ")},
     .python = SAVE("imageio.v3 as i", "i.imread('FILE', plugin='pyav', format='gray')")},
    {"HEIF, AVIF or a video", "heic|heif|avif", {AT(4, "ftyp")}, EXPORT},
    {"JPEG XL", "jxl", {AT(4, "JXL \r\n")}, IMREAD("imagecodecs")},
    {"a Photoshop picture", "psd", {AT(0, "8BPS\0")}, EXPORT},
    {"OpenEXR", "exr", {AT(0, "v/1\1")}, EXPORT},
    {"PAM", "pam", {AT(0, "P7\n"), AT(ANYWHERE, "ENDHDR")}, EXPORT},
    {"HDF4", "h4|hdf4", {AT(0, "\x0e\3\x13\1")}, .advice = "convert it with h4toh5"},
    {"PDF", "pdf", {AT(0, "%PDF-")}, EXPORT},

    {"an Amber NetCDF file",
     "ncrst",
     {AT(0, "CDF"), AT(ANYWHERE, "AMBERRESTART")},
     CHEMFILES("Amber Restart")},
    {"an Amber NetCDF file",
     "ncdf",
     {AT(0, "CDF"), AT(ANYWHERE, "AMBER")},
     CHEMFILES("Amber NetCDF")},
    {"classic NetCDF",
     NULL,
     {AT(0, "CDF"), AT(8, "\0\0\0\x0a")},
     .python = SAVE("scipy.io as s", "max((v.data for v in s.netcdf_file('FILE', "
                                     "mmap=False).variables.values()), key=numpy.size)")},
    {"a DCD trajectory", "dcd", {AT(4, "CORD")}, CHEMFILES("DCD")},
    {"a GROMACS XTC trajectory", "xtc", {AT(0, "\0\0\x07\xcb")}, CHEMFILES("XTC")},
    {"a GROMACS TRR trajectory", "trr", {AT(0, "\0\0\x07\xc9")}, CHEMFILES("TRR")},
    {"a GROMACS structure", "gro", CHEMFILES("GRO")},
    {"a HOOMD-blue GSD file", "gsd", {AT(0, "\xdf\x65\xdf\x65\xdf\x65\xdf\x65")}, OVITO},
    {"a binary LAMMPS dump", NULL, {AT(8, "DUMPATOM")}, OVITO},
    {"a binary LAMMPS dump", NULL, {AT(8, "DUMPCUSTOM")}, OVITO},
    {"an ASE database",
     NULL,
     {AT(0, "SQLite format 3"), AT(ANYWHERE, "CREATE TABLE systems")},
     ASE(", 'db'")},
    {"an ASE trajectory", "traj", {AT(0, "- of Ulm")}, ASE(", 'traj'")},
    {"a VASP OUTCAR", NULL, {AT(0, " vasp."), AT(ANYWHERE, "POTCAR:")}, ASE(", 'vasp-out'")},
    {"a MOL or SDF file", "sdf", {AT(IN_TEXT, " V2000")}, CHEMFILES("SDF")},
    /* A molecule's title is often its number. */
    {"a MOL or SDF file",
     NULL,
     {AT(ANYWHERE, " V2000"), AT(ANYWHERE, "\nM  END")},
     CHEMFILES("SDF")},
    {"MOL2", "mol2", {AT(IN_TEXT, "@<TRIPOS>")}, CHEMFILES("MOL2")},
    {"XSF", "xsf", {AT(IN_TEXT, "\nPRIMCOORD")}, ASE(", 'xsf'")},
    {"a Gaussian cube", "cube|cub",
     .python = "import numpy, ase.io.cube as c; v, a = c.read_cube_data('FILE'); "
               "numpy.save('out.npy', v.T); a.write('out.xyz')"},
    {"a VASP vasprun.xml", NULL, {AT(IN_TEXT, "<modeling>")}, ASE(", 'vasp-xml'")},
    {"a Quantum ESPRESSO output", NULL, {AT(IN_TEXT, " Program PWSCF v")}, ASE(", 'espresso-out'")},
    {"a Quantum ESPRESSO input",
     "pwi",
     {AT(IN_TEXT, "&"), AT(ANYWHERE, "\nATOMIC_SPECIES")},
     ASE(", 'espresso-in'")},
    {"a Gaussian output",
     NULL,
     {AT(IN_TEXT, " Entering Gaussian System")},
     ASE(", 'gaussian-out'")},
    {"a CASTEP cell", NULL, {AT(IN_TEXT, "%BLOCK LATTICE_")}, ASE(", 'castep-cell'")},
    {"an AtomEye CFG file", NULL, {AT(0, "Number of particles =")}, ASE(", 'cfg'")},
    {"a Materials Studio CAR file", NULL, {AT(0, "!BIOSYM archive")}, ASE(", 'dmol-car'")},
    {"PLY", "ply", {AT(0, "ply"), AT(ANYWHERE, "\nformat ")}, MESH},
    {"an STL or OBJ mesh", "stl|obj", MESH},

    {"a binary Excel workbook",
     "xlsb",
     {AT(0, "PK\3\4"), AT(ANYWHERE, "xl/workbook.bin")},
     SHEET("read_excel")},
    {"an Excel workbook other than a sample sheet",
     "xlsx|xlsm",
     {AT(0, "PK\3\4"), AT(ANYWHERE, "xl/")},
     SHEET("read_excel")},
    {"an Excel workbook in the old format .xls", "xls", SHEET("read_excel")},
    {"an OpenDocument spreadsheet",
     "ods",
     {AT(0, "PK\3\4"), AT(ANYWHERE, "opendocument.spreadsheet")},
     SHEET("read_excel")},
    {"Parquet", "parquet", {AT(0, "PAR1\x15")}, SHEET("read_parquet")},
    {"Feather or Arrow", "feather|arrow", {AT(0, "ARROW1")}, SHEET("read_feather")},
    {PICKLE, "pkl|pickle", {AT(0, "\x80\4\x95")}, UNPICKLE},
    {PICKLE, NULL, {AT(0, "\x80\5\x95")}, UNPICKLE},
    {"a PyTorch file",
     NULL,
     {AT(0, "PK\3\4"), AT(ANYWHERE, "/data.pkl")},
     .python = SAVE("torch", "torch.load('FILE', 'cpu', weights_only=True).detach()")},
    {"a zip archive", "zip", {AT(0, "PK\3\4")}, UNPACK},
    {"a tar archive", "tar|tgz", {AT(257, "ustar")}, UNPACK},
    {"a 7-Zip archive", "7z", {AT(0, "7z\xbc\xaf\x27\x1c")}, UNPACK},
    {"compressed with bzip2", "bz2", {AT(0, "BZh"), AT(4, "1AY&SY")}, UNPACK},
    {"compressed with xz", "xz", {AT(0, "\xfd\x37zXZ")}, UNPACK},
    {"compressed with Zstandard", "zst", {AT(0, "\x28\xb5\x2f\xfd")}, UNPACK}};

/* Tables, XYZ files and LAMMPS dumps are many, and may quote anything in their comments. */
static bool starts_as_data(phl_span head) {
    head = phl_span_trim((phl_span){head.start, PHL_MIN(head.length, 64)});
    return phl_span_starts(head, "ITEM:") ||
           (head.length > 0 && (phl_is_digit(head.start[0]) || head.start[0] == '-'));
}

static bool matches(const signature *wanted, phl_span head, bool is_data) {
    if (wanted->offset < 0) {
        size_t size = (size_t)wanted->size;
        return !(wanted->offset == IN_TEXT && is_data) &&
               memmem(head.start, (size_t)head.length, wanted->bytes, size) != NULL;
    }
    return wanted->size == 0 ||
           (wanted->offset + wanted->size <= head.length &&
            memcmp(head.start + wanted->offset, wanted->bytes, (size_t)wanted->size) == 0);
}

bool phl_unread_format_of_bytes(phl_file *file, const phl_unread_format **format,
                                phl_error *error) {
    char bytes[HEAD_SIZE];
    phl_span head;
    *format = NULL;
    if (!phl_read_head(file, bytes, sizeof bytes, &head, error)) {
        return false;
    }
    bool is_data = starts_as_data(head);
    /* The first signature is sought in every file, so it must come early. */
    phl_span start = {head.start, PHL_MIN(head.length, START_SIZE)};
    for (int i = 0; *format == NULL && i < PHL_LENGTH(formats); i++) {
        const signature *signatures = formats[i].signatures;
        if (signatures[0].size > 0 && matches(&signatures[0], start, is_data) &&
            matches(&signatures[1], head, is_data)) {
            *format = &formats[i];
        }
    }
    return true;
}

const phl_unread_format *phl_unread_format_of_name(const char *path) {
    const char *name = phl_path_name(path);
    path = strcmp(name, "zarr.json") == 0         ? ".zarray"
           : strcmp(name, "attributes.json") == 0 ? ".n5"
                                                  : path;
    for (int i = 0; i < PHL_LENGTH(formats); i++) {
        if (formats[i].extensions != NULL && phl_name_ends_in(path, formats[i].extensions)) {
            return &formats[i];
        }
    }
    return NULL;
}

bool phl_may_be_slices(const phl_unread_format *format) {
    return format->folder_python != NULL;
}

const char *phl_unread_format_name(const phl_unread_format *format) {
    return format->name;
}

bool phl_refuse_unread(const phl_unread_format *format, const char *path, const char *member,
                       phl_error *error) {
    const char *python =
        member != NULL && format->folder_python != NULL ? format->folder_python : format->python;
    if (member == NULL) {
        phl_error_set(error, PHL_BAD_INPUT, "the file is %s", format->name);
    } else {
        phl_error_set(error, PHL_BAD_INPUT, "the folder, to judge by '%.60s', is %s", member,
                      format->name);
    }
    phl_append_format(error->message, sizeof error->message, ", which phlin does not read%s%s",
                      python != NULL ? "" : "; ", python != NULL ? "" : format->advice);
    return python != NULL && phl_offer_python(python, path, error);
}
