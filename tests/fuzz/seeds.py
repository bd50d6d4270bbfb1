"""Writes small valid inputs for a fuzz target to start from: seeds.py TARGET FOLDER."""

import gzip
import io
import json
import struct
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

import nibabel
import numcodecs
import numpy as np
import tifffile
from PIL import Image
from zarr import codecs, create_array

sys.path.insert(0, str(Path(__file__).parents[1] / "system"))
import slice_files

VOLUME = np.arange(24, dtype=np.uint8).reshape(2, 3, 4)
LAMMPS = (
    "ITEM: TIME\n0.5\nITEM: TIMESTEP\n7\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS {}\n{}"
    "ITEM: ATOMS id {} diameter\n2 1 0 0.5 1 2\n1 2 1e-1 0 0 1\n"
)


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def sheet():
    texts = [
        'path,y,split\na.tif,1.5,train\n"b, ""c""\n.tif",-2e3,test\n',
        'sep=§\npath§y\n"µ§.tif"§1\n',
        "sep=;\r\nTitle\r\n;;\r\nPath ;y;y\r\nä.tif;1.234,5;1.234,5\r\nb;1,234;1,234\r\n",
        "# path\ty\n```\na\t1\u202f234,5\n# note\nb\t\u22121'000\npath\ty\nc\tnan\n",
    ]
    for text in texts:
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
            yield text.encode(encoding, "replace")
        yield gzip.compress(text.encode()) * 2


def workbook():
    def links(*rows):
        tags = [f'<Relationship Id="{to}" Type="t/{kind}" Target="{to}"/>' for kind, to in rows]
        return f"<Relationships>{''.join(tags)}</Relationships>"

    header = '<row r="2"><c r="B2" t="s"><v>0</v></c><c t="inlineStr"><is><t>y</t></is></c></row>'
    parts = {
        "xl/b.xml": f"<worksheet><sheetData>{header}</sheetData></worksheet>",
        "xl/strings.xml": "<sst><si><t>path</t></si><si><r><t>a_x005F_</t></r><rPh><t>b</t></rPh>"
        "</si><si><t>Total</t></si><si><t>[mD]</t></si></sst>",
        "xl/styles.xml": '<s><numFmts><numFmt numFmtId="164" formatCode="[h]:mm\\ &quot;d&quot;"/>'
        '</numFmts><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></s>',
        "xl/book.xml": '<workbook><workbookPr date1904="0"/><sheets><sheet name="A" r:id="a.xml"/>'
        '<sheet name="B" state="hidden" r:id="/xl/b.xml"/></sheets><calcPr fullCalcOnLoad="1"/>'
        "</workbook>",
        "xl/_rels/book.xml.rels": links(
            ("worksheet", "a.xml"),
            ("worksheet", "/xl/b.xml"),
            ("sharedStrings", "strings.xml"),
            ("styles", "styles.xml"),
        ),
        "_rels/.rels": links(("officeDocument", "xl/book.xml")),
    }
    cells = ["><v>1.5e3</v>", ' s="1"><v>45000.25</v>', ' s="2"><v>1.5</v>', ' t="b"><v>1</v>']
    cells += [' t="e"><v>#N/A</v>', ' t="d"><v>2024-01-31T08:30:00Z</v>', "><f>A1</f><v>0</v>"]
    cells += [' t="str"><f>A1</f><v>3 mm</v>', ' t="s"><v>3</v>']
    for cell in cells:
        rows = [
            f'<row hidden="1"><c/><c t="s"><v>{path}</v></c><c{cell}</c></row>'
            for path in (3, 1, 1, 2)
        ]
        first = (
            f"<worksheet><sheetData>{header}{''.join(rows)}</sheetData>"
            '<mergeCells><mergeCell ref="C4:D5"/></mergeCells></worksheet>'
        )
        yield "\f".join([first, *parts.values()]).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in ({"xl/a.xml": first} | parts).items():
            archive.writestr(name, text)
    yield packed.getvalue()
    yield b"\xd0\xcf\x11\xe0" + bytes(124) + "EncryptedPackage".encode("utf-16-le")


def images():
    colour = np.arange(5 * 6 * 3, dtype=np.uint8).reshape(5, 6, 3)
    grey = {"photometric": "minisblack"}
    files = [
        saved(tifffile.imwrite, VOLUME, **grey, **options)
        for options in (
            {"compression": "zlib", "rowsperstrip": 2},
            {"compression": "lzw", "predictor": True},
            {"compression": "packbits", "bigtiff": True},
            {"tile": (16, 16), "compression": "zlib", "byteorder": ">"},
            {"truncate": True},
            {"bitspersample": 5},
            {"ome": True, "metadata": {"axes": "ZYX", "PhysicalSizeX": 2}},
            {"imagej": True, "truncate": True, "metadata": {"unit": "um", "spacing": 2}},
        )
    ]
    files += [
        saved(tifffile.imwrite, np.stack([VOLUME] * 2), imagej=True, metadata={"axes": "TZYX"}),
        saved(tifffile.imwrite, VOLUME.astype("f2"), resolution=(2, 2), resolutionunit=3, **grey),
        saved(tifffile.imwrite, VOLUME > 7, photometric="miniswhite"),
        saved(tifffile.imwrite, colour.astype("f4"), photometric="rgb"),
        saved(tifffile.imwrite, colour.T.copy(), photometric="rgb", planarconfig="separate"),
    ]
    ome = (
        '<o:OME UUID="u"><!--openmicroscopy--><Image>'
        '<Pixels DimensionOrder="XYCZT" SizeZ="2" SizeC="2" PhysicalSizeX="1">'
        '<Channel Name="a"/><TiffData IFD="1" FirstZ="1"/><TiffData PlaneCount="1">'
        '<UUID FileName="slice1.tif">u</UUID></TiffData></Pixels></Image></o:OME>'
    )
    files += [
        saved(tifffile.imwrite, VOLUME, description=ome, metadata=None, **grey),
        saved(tifffile.imwrite, np.stack([VOLUME] * 2), metadata={"axes": "XCZY"}, **grey),
    ]
    for mode in ("1", "L", "LA", "P", "RGB", "RGBA"):
        files.append(saved(Image.fromarray(colour).convert(mode).save, "png"))
    for mode in ("L", "RGB"):
        files.append(saved(Image.fromarray(colour).convert(mode).save, "jpeg", optimize=True))
    return (bytes([choice]) + file for file in files for choice in (0, 9, 6))


def bmp():
    values, colours = VOLUME.reshape(3, 8) % 2, [(0, 0, 0), (9, 9, 9)]
    files = [slice_files.bmp(values, bits, colours) for bits in (1, 4, 8, 16, 24, 32)]
    files += [
        slice_files.bmp(values, bits, colours, runs=slice_files.bmp_runs(values, bits))
        for bits in (4, 8)
    ]
    files.append(slice_files.bmp(values, 1, [(0, 0, 9), (9, 0, 0)], header=12))
    files.append(slice_files.bmp(values, 16, (), 124, (0xF00, 0xF0, 0xF, 0xF000), top_down=True))
    return [bytes([choice]) + file for file in files for choice in (0, 3)]


def dicom():
    image, colours = slice_files.image, {"SamplesPerPixel": 3, "PhotometricInterpretation": "RGB"}
    files = [
        slice_files.dicom(made, syntax)
        for syntax in slice_files.SYNTAXES
        for made in (
            image(VOLUME[0].astype("i2"), BitsStored=12, RescaleSlope=2, RescaleIntercept=-1),
            image(VOLUME),
            slice_files.enhanced(VOLUME.reshape(4, 2, 3), [0, 0, 1, 1], [0.5] * 4, [1, 2, 1, 2]),
        )
    ]
    files += [
        slice_files.dicom(image(VOLUME, BitsAllocated=1, BitsStored=1)),
        slice_files.dicom(
            image(VOLUME, NumberOfFrames=1, Rows=2, PlanarConfiguration=1, **colours)
        ),
        slice_files.dicom(image(np.ones((2, 2), "f4"), PixelData=None, FloatPixelData=bytes(16))),
        files[0][132:],
    ]
    return [bytes([choice]) + file for file in files for choice in (0, 3)]


def skyscan():
    return [slice_files.LOG.format(step=2, undersampling=factor).encode() for factor in (1, 2)]


def arrays():
    voxels = VOLUME.tobytes()
    listed = " ".join(map(str, voxels)).encode()
    nrrd = b"NRRD0004\ntype: uchar\ndimension: 3\nsizes: 4 3 2\nendian: big\n"
    meta = b"ObjectType = Image\nNDims = 3\nDimSize = 4 3 2\nElementType = MET_UCHAR\n"
    files = [saved(np.save, VOLUME.astype(dtype)) for dtype in ("?", ">i2", "f2", "f8")]
    files += [
        saved(np.save, np.asfortranarray(VOLUME)),
        nrrd + b"encoding: raw\nspacings: 1 2 nan\nline skip: 1\nbyte skip: -1\n\nx\n" + voxels,
        nrrd + b"encoding: gzip\nkinds: RGBA-color domain domain\n\n" + gzip.compress(voxels),
        nrrd + b'encoding: text\nspace directions: none (1,0) (0,2)\nunits: "mm"\n\n' + listed,
        nrrd + b"encoding: raw\ndata file: LIST\ndata\ndata\n",
        nrrd + b"encoding: raw\ndata file: d%02d 1 2 1\n",
        meta + b"ElementSpacing = 1 2 3\nHeaderSize = -1\nElementDataFile = LOCAL\n" + voxels,
        meta + b"CompressedData = True\nElementDataFile = LOCAL\n" + zlib.compress(voxels),
        meta + b"ElementNumberOfChannels = 3\nBinaryData = False\nElementDataFile = data\n",
        b"P1\n3 2\n010 1 1\n0\n",
        b"P3\n# note\n4 2 255\n" + listed,
        b"P4\n9 2\n" + voxels[:4],
        b"P5 4 3 65535\n" + voxels,
        b"P6 4 2 255\r\n" + voxels,
        struct.pack("<6q4d", 8067171840, 1, 4, 2, 2, 2, 0, 1, 2, 3),
        b"2\n-2\n2\n0\n1.5\ninf\n3\n",
        b"# y, x, v\n0 0 1\n0 1 2\n1 0 3\n1 1 4\n",
        nrrd + b'encoding: raw\nkinds: domain list time\nlabels: "y" "" ""\n\n' + voxels,
        saved(np.save, VOLUME.reshape(1, 4, 3, 2, 1)),
        b",0,1,2\n0,1,2,3\n1,4,5,6\n",
    ]
    return [first + file for file in files for first in (b"\0", b"\x08")] + [
        b"\4" + voxels,
        b"\7" + gzip.compress(voxels),
    ]


def points():
    texts = [
        '2\nLattice="2 0 0 0 2 0 0 0 2" Properties=species:S:1:pos:R:3:radius:R:1 pbc="T T F" '
        "energy=-1.5 list=[[1,2],[3]]\nSi 0 0 0 1\nO 1 1 1 2\n1\n i = 1, E = 2\nH 0 1d0 0 1\n",
        LAMMPS.format("pp pp ff", "0 2\n" * 3, "type xu yu zu") * 2,
        LAMMPS.format("xy xz yz pp pp pp", "0 2 -0.5\n" * 3, "element xs ys zs"),
        LAMMPS.format("abc origin pp pp pp", "1 0 0 0\n0 1 0 0\n0 0 1 0\n", "type x y z"),
        "Si\n-8\n2 0 0\n0 2 0\n0 0 2\nSi O_s/1\n1 1\nSelective\nDirect\n0 0 0 T T T\n.5 .5 .5\n",
        "Si\n1 2 3\n2 0 0\n0 2 0\n0 0 2\n1\nCartesian\n0 0 0\n\n0 0 0\n",
        "# note\nOFF\n3 1 0\n0 0 0\n1, 0, 0\n0 1 0\n3 0 1 2\n",
        "nOFF\n4 1 0 0\n0 1 2 3 4\n",
        "Title\n\nid;x (nm);pos_y;type;r\n1;0,5;1.000,5;Si;1\n2;1,234;3;O;2\n",
        '"a" "b"\n"1" 0.5 1 # note\n"2" 2 3\n',
        "0\t1\t2\n1\t0\t3\n2\t3\t0\n",
        "1\n2,3\n4,5,6\n",
    ]
    files = [text.encode() for text in texts]
    files += [gzip.compress(files[0]), texts[8].encode("utf-16")]
    files += [saved(np.save, array) for array in (VOLUME.astype("f4"), 1 - np.eye(3))]
    files.append(struct.pack("<3q4d", 8067171840, 7, 2, 0, 1, 1, 0))
    return (bytes([choice]) + file for file in files for choice in (0, 5, 8))


def nifti():
    for kind in (nibabel.Nifti1Image, nibabel.Nifti2Image):
        for order, dtype, shape in [("<", "u1", (4, 3, 2)), (">", "i2", (2, 3, 1, 2, 2))]:
            image = kind(VOLUME.reshape(shape) / 7, None, kind.header_class(endianness=order))
            image.set_data_dtype(dtype)
            for file in (image.to_bytes(), gzip.compress(image.to_bytes())):
                yield from (bytes([choice]) + file for choice in (0, 1, 3, 4))
    header = nibabel.AnalyzeHeader()
    header.set_data_shape((4, 3, 2))
    yield b"\1" + header.binaryblock


def zarr():
    axes = [{"name": "c", "type": "channel"}, {"name": "y", "unit": "nanometer"}, "x"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 0.5, 2]}]}
    image = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    group = {"node_type": "group", "attributes": {"ome": image}}
    packers = [None, numcodecs.Blosc(), numcodecs.Zlib(), numcodecs.LZ4(), numcodecs.Zstd()]
    variants = [(2, {"compressors": packer, "order": "F"}) for packer in packers]
    variants += [
        (3, {"compressors": [codecs.GzipCodec(), codecs.Crc32cCodec()]}),
        (3, {"filters": [codecs.TransposeCodec(order=(1, 2, 0))], "dimension_names": list("zyx")}),
        (3, {"shards": (2, 4, 6)}),
    ]
    for version, options in variants:
        keys = {"name": "v2" if version == 2 else "default", "separator": "."}
        options |= {"zarr_format": version, "chunk_key_encoding": keys, "fill_value": np.inf}
        with tempfile.TemporaryDirectory() as folder:
            create_array(folder, data=VOLUME.astype("f4"), chunks=(2, 2, 3), **options)
            names = (".zarray", "0.0.0") if version == 2 else ("zarr.json", "c.0.0.0")
            metadata, chunk = (Path(folder, name).read_bytes() for name in names)
        array = json.loads(metadata)
        if "shards" in options:  # a fuzzer cannot keep the index's checksum right
            array["codecs"][0]["configuration"]["index_codecs"].pop()
            chunk = chunk[:-4]
        for choice, above in [(2, image if version == 2 else group), (8, {}), (4, {})]:
            parts = [json.dumps(above).encode(), json.dumps(array).encode(), chunk]
            yield bytes([choice + version - 2]) + b"\0".join(parts)


def atoms():
    data = "a, units = real\n\n2 atoms\n2 atom types\n1 bonds\n{}\n\n{}\n\nAtoms # {}\n\n{}\n"
    box = "0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n1 0 -1 xy xz yz"
    vectors = "9 0 0 avec\n1 9 0 bvec\n0 1 9 cvec\n0 0 0 abc origin"
    masses = "Masses\n\n1 28.09 # Si\n2 16"
    labels = "Atom Type Labels\n\n1 c\n2 o\n\nMasses\n\nc 12\no 16"
    data_files = [
        data.format(box, masses, "full", "2 1 1 .5 1 2 3 0 0 1\n1 1 2 -.5 3 2 1 0 0 0\n\nBonds"),
        data.format(vectors, labels, "", "1 c 1 1.5 1 2 3\n2 o 2 1.5 3 2 1"),
        data.format(box, "", "hybrid", "1 1 1 2 3 4\n2 2 3 2 1 4"),
    ]
    header = "a\n1\n4 0 0\n0 4 0\n0 0 4\nSi O\n1 1\n"
    frame = "Direct configuration= 1\n0 0 0\n.5 .5 .5 O\n"
    block = (
        "data_a\n_title\n;\ntext\n;\n_chemical_formula_sum 'Ca O'\n_space_group_name_H-M_alt P -3\n"
        "_cell_length_a 5.0(1)\n_cell_length_b 5\n_cell.length_c 7\n_cell_angle_gamma 120\n"
        "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n'-y, x-y, 1/3+z'\n-x+y, -x, z+0.667\n"
    )
    sites = "loop_ _atom_site_label _atom_site_occupancy "
    sites += "".join(f"_atom_site_fract_{axis} " for axis in "xyz")
    sites += "\nCA1 0.5 0.333 0.667 0\nMg 0.5 .333 .667 0\nO1 ? 0.01 0 1\n"
    tags = "type_symbol label_alt_id label_seq_id Cartn_x Cartn_y Cartn_z pdbx_PDB_model_num"
    protein = "loop_\n" + "".join(f"_atom_site.{tag}\n" for tag in tags.split())
    protein += "C A 1 1 2 3 1\nC B 1 1 2 4 1\nFE . 2 3 2 1 2\n"
    cell = "CRYST1    9.000    9.000    9.000  90.00  90.00 120.00 P 63          1\n"
    cell += "SCALE1      0.111111  0.064150  0.000000        0.00000\n"
    atom = "ATOM      1 {} SER A   1       1.000   2.000   3.000  0.50  0.00          {}\n"
    model = "MODEL 1\n" + atom.format("CA  ", " C") + atom.format("HG1 ", "") + "ENDMDL\n"
    model += model.replace("  SER", " ASER", 1).replace("  SER", " BSER")
    texts = [
        data_files,
        [header + 2 * frame, 2 * (header + frame)],
        [2 * (block + sites), block + protein, "data_a\n" + protein],
        [2 * (cell + model) + "END\n"],
    ]
    for name, files in enumerate(texts):
        yield from (bytes([name + more]) + text.encode() for text in files for more in (0, 12))
        yield bytes([name]) + gzip.compress(files[0].encode())


def study():
    settings = {
        "samples": "data\\samples.csv",
        "target": "y",
        "covariates": "[porosity, point_count]",
        "shape": "[4, 3, 2]",
        "dtype": "uint16",
        "tile": "64",
        "spacing": "file",
        "threshold": "otsu",
        "phase": "[0, 85]",
        "periodic": "[x, y]",
        "through": "z",
        "cell": "[1, 2, 3]",
        "radii": "Si=0.275,O=1.275",
        "squared": "true",
        "degrees": "[0, 1]",
        "birth_range": "[-40.5, 10.5]",
        "degree_1": "{sigma: 2e-1, bins: [30, 40], C: auto}",
        "penalty": "l2",
        "lambda": "[1, 0.1]",
        "class_weight": "{a: 1, b: 2}",
        "time_limit": "3600",
        "grid": "{sigma: [1, 2], degrees: [[0], [0, 1]], degree_0.p: [1, 2]}",
    }
    lines = [f"{key}: {value}\n" for key, value in settings.items()]
    lines += ["---\n# note\ngrid:\n  C: &list\n    - 1\n    - '2'\n  p: *list\n"]
    lines += ["a: &a {C: 1}\nx-b: &b {<<: *a, p: 2}\n<<: [*a, *b]\nviews: {v: {<<: *b, C: 2}}\n"]
    files = [*lines, *("".join(lines[first : first + 3]) for first in range(len(lines)))]
    flags = [f"{key} {value.strip('[]')}" for key, value in settings.items()]
    flags += ["grid sigma=1,2,C=3\ndegree_0.bins 5,6\nskip_bad"]
    return [b"\0" + text.encode() for text in files] + [b"\1" + text.encode() for text in flags]


def journal():
    header = b"\x89PHLREC1" + bytes(16) + struct.pack("<q", 4) + bytes(16)
    return [bytes([lost, 5]) + b"hello" + header + b"rest" for lost in (0, 3, 20, 255)]


def main():
    target, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    makers = {
        maker.__name__: maker
        for maker in (
            sheet,
            workbook,
            images,
            bmp,
            dicom,
            skyscan,
            arrays,
            nifti,
            zarr,
            points,
            atoms,
            study,
            journal,
        )
    }
    for number, seed in enumerate(makers[target]()):
        (folder / f"seed{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
