#include "python/native/block.h"

typedef struct block {
    PyObject head;
    void *bytes;
    Py_ssize_t size;
} block;

static int lend_bytes(PyObject *self, Py_buffer *view, int flags) {
    const block *own = (block *)self;
    return PyBuffer_FillInfo(view, self, own->bytes != NULL ? own->bytes : "", own->size, 1, flags);
}

static void free_block(PyObject *self) {
    free(((block *)self)->bytes);
    PyObject_Free(self);
}

PyTypeObject phl_python_block_type = {PyVarObject_HEAD_INIT(NULL, 0) /* with its comma */

                                          .tp_name = "phlin._native.Block",
                                      .tp_basicsize = sizeof(block), .tp_dealloc = free_block,
                                      .tp_as_buffer = &(PyBufferProcs){.bf_getbuffer = lend_bytes}};

PyObject *phl_python_block(void **bytes, int64_t size) {
    void *taken;
    memcpy(&taken, bytes, sizeof taken);
    memset(bytes, 0, sizeof taken);
    block *made = PyObject_New(block, &phl_python_block_type);
    if (made == NULL) {
        free(taken);
        return NULL;
    }
    made->bytes = taken;
    made->size = taken != NULL ? size : 0;
    return (PyObject *)made;
}
