#include "python/native/settings.h"

#include "base/memory.h"
#include "cli/command_table.h"
#include "settings/study_file.h"
#include "settings/table.h"
#include "settings/values.h"

static const char capsule_name[] = "phlin settings";

static void free_settings(PyObject *capsule) {
    phl_settings *settings = PyCapsule_GetPointer(capsule, capsule_name);
    phl_settings_free(settings);
    free(settings);
}

static bool put_key(json_t *values, const char *key, json_t *value, unsigned topics,
                    const char *taker, phl_error *error) {
    const phl_setting *setting = phl_find_setting(key, strlen(key), error);
    return setting != NULL &&
           (((setting->topic | setting->second_topic) & topics) != 0 ||
            PHL_FAIL(error, PHL_BAD_SETTINGS, "%s does not take %s", taker, setting->key)) &&
           phl_values_put(values, key, value, NULL, error);
}

static bool read_settings(const char *text, unsigned topics, const char *taker,
                          phl_settings *settings, phl_error *error) {
    json_t *given = phl_json_parse(text, error);
    json_t *values = given != NULL ? phl_json_made(json_object(), error) : NULL;
    bool ok = values != NULL;
    for (void *entry = json_object_iter(given); ok && entry != NULL;
         entry = json_object_iter_next(given, entry)) {
        ok = put_key(values, json_object_iter_key(entry), json_object_iter_value(entry), topics,
                     taker, error);
    }
    ok = ok && phl_settings_create(values, settings, error) &&
         ((!settings->dry_run && isnan(settings->time_limit)) ||
          PHL_FAIL(error, PHL_BAD_SETTINGS, "dry_run and time_limit apply only to the program"));
    json_decref(values);
    json_decref(given);
    return ok;
}

static PyObject *make_settings(PyObject *text, unsigned topics, const char *taker) {
    const char *letters = PyUnicode_AsUTF8(text);
    if (letters == NULL) {
        return NULL;
    }
    phl_settings *settings = NULL;
    phl_python_call call;
    phl_python_enter(&call, 0);
    bool ok = PHL_NEW_ZEROED(settings, 1, &call.error) &&
              read_settings(letters, topics, taker, settings, &call.error);
    PyObject *capsule =
        phl_python_leave(&call, ok) ? PyCapsule_New(settings, capsule_name, free_settings) : NULL;
    phl_buffer_free(&call.log);
    if (capsule == NULL && settings != NULL) {
        phl_settings_free(settings);
        free(settings);
    }
    return capsule;
}

PyObject *phl_python_diagram_settings(PyObject *module, PyObject *text) {
    (void)module;
    return make_settings(text, phl_commands[PHL_COMMAND_DIAGRAM].topics, "phlin.diagram");
}

PyObject *phl_python_image_settings(PyObject *module, PyObject *text) {
    (void)module;
    return make_settings(text, PHL_TOPIC_IMAGES | PHL_TOPIC_DIAGRAMS, "PersistenceImage");
}

PyObject *phl_python_read_study(PyObject *module, PyObject *name) {
    (void)module;
    PyObject *encoded;
    if (!PyUnicode_FSConverter(name, &encoded)) {
        return NULL;
    }
    const char *path = PyBytes_AS_STRING(encoded);
    phl_python_call call;
    phl_python_enter(&call, 0);
    json_t *values = phl_json_made(json_object(), &call.error);
    char *text = values != NULL && phl_study_file_read(path, values, &call.error)
                     ? phl_json_text(values, &call.error)
                     : NULL;
    PyObject *result =
        phl_python_leave(&call, text != NULL) ? PyUnicode_DecodeFSDefault(text) : NULL;
    phl_buffer_free(&call.log);
    free(text);
    json_decref(values);
    Py_DECREF(encoded);
    return result;
}

int phl_python_take_settings(PyObject *object, void *settings) {
    const phl_settings *found = PyCapsule_GetPointer(object, capsule_name);
    *(const phl_settings **)settings = found;
    return found != NULL;
}
