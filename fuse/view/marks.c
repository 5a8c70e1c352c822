#include "fuse/view/marks.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fuse/tree/cache.h"
#include "fuse/view/conversion.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/draft.h"
#include "fuse/write/save.h"

#define MARK_TEXT "text"
#define MARK_UNDATED "undated"

enum { STEM_LENGTH = 8, EXTENSION_LENGTH = 3 };

const char *const marks_names[] = {MARK_TEXT, MARK_UNDATED, MARK_NAME, NULL};

static const char *const form_words[] = {
    [FORM_EXACT] = "exact",
    [FORM_TEXT] = "converted",
    [FORM_UNENDED] = "converted,no-ctrl-z",
};

bool marks_include(const char *name)
{
    const char *const *mark = marks_names;
    while (*mark != NULL && strcmp(*mark, name) != 0) {
        mark++;
    }
    return *mark != NULL;
}

/* ---- Reading ---- */

/* On a mount that does not convert, only what one that does would alter needs the mark. */
static bool could_be_converted(struct daemon *daemon, struct node *node)
{
    struct buffer data = {0};
    bool could = node->size <= daemon->capacity && snapshot_load(daemon, node) == 0 &&
                 conversion_to_disk(daemon, node->path, FORM_TEXT, &node->content, &data) > 0;
    buffer_free(&data);
    node_tidy(&daemon->nodes, node);
    return could;
}

static int get_text(struct daemon *daemon, struct node *node, char value[VFS_VALUE_MAX])
{
    enum form form = node->form;
    if (form == FORM_OPEN && node_is_stored(node)) {
        form = conversion_applies(daemon, node->path, form) ? FORM_TEXT
               : could_be_converted(daemon, node)           ? FORM_EXACT
                                                            : FORM_OPEN;
    }
    if (form == FORM_OPEN) {
        return -ENODATA;
    }
    snprintf(value, VFS_VALUE_MAX, "%s", form_words[form]);
    return 0;
}

static int get_undated(const struct node *node, char value[VFS_VALUE_MAX])
{
    bool undated = node_is_stored(node)
                       ? node->version.stored == LEDGER_UNDATED && !vfs_is_boot_path(node->path)
                       : node->stand_in != 0;
    snprintf(value, VFS_VALUE_MAX, "%" PRId64,
             node_is_stored(node) ? (int64_t)node->mtime.tv_sec : node->stand_in);
    return undated ? 0 : -ENODATA;
}

static int without_padding(const uint8_t *part, int length)
{
    while (length > 0 && part[length - 1] == ' ') {
        length--;
    }
    return length;
}

static int get_name(struct daemon *daemon, const struct node *node, char value[VFS_VALUE_MAX])
{
    struct vfs_file file;
    if (!node_is_named(node) || !node_is_on_disk(node) ||
        vfs_stat(daemon->volume, node->path, &file) < 0) {
        return -ENODATA;
    }
    const uint8_t *extension = file.disk_name + STEM_LENGTH;
    snprintf(value, VFS_VALUE_MAX, "%.*s.%.*s", without_padding(file.disk_name, STEM_LENGTH),
             file.disk_name, without_padding(extension, EXTENSION_LENGTH), extension);
    for (const char *letter = value; *letter != '\0'; letter++) {
        if (islower((unsigned char)*letter)) {
            return 0;
        }
    }
    return -ENODATA;
}

int marks_get(struct daemon *daemon, struct node *node, const char *name, char value[VFS_VALUE_MAX])
{
    if (node->kind == NODE_FOLDER) {
        return -ENODATA;
    }
    if (strcmp(name, MARK_TEXT) == 0) {
        return get_text(daemon, node, value);
    }
    return strcmp(name, MARK_UNDATED) == 0 ? get_undated(node, value)
                                           : get_name(daemon, node, value);
}

int marks_remember(struct daemon *daemon, struct node *node)
{
    const char *const *names = NULL;
    if (!node_is_on_disk(node) || vfs_attribute_names(daemon->volume, node->path, &names) < 0) {
        return 0;
    }
    if (node_is_stored(node) && node->version.stored == LEDGER_UNDATED) {
        node->stand_in = node->mtime.tv_sec;
    }
    int result = 0;
    for (; result == 0 && *names != NULL; names++) {
        char value[VFS_VALUE_MAX];
        if (node_attribute(node, *names) == NULL &&
            vfs_get_attribute(daemon->volume, node->path, *names, value) == 0) {
            result = node_set_attribute(node, *names, value);
        }
    }
    return result;
}

/* ---- Setting ---- */

/* Such a text looks the same converted or not, so a second rsync sets only its mark. */
static bool lacks_line_ends(struct daemon *daemon, struct node *node)
{
    bool lacks = snapshot_load(daemon, node) == 0 && node->content.size > 0 &&
                 memchr(node->content.bytes, '\n', node->content.size) == NULL;
    node_tidy(&daemon->nodes, node);
    return lacks;
}

/* rsync --inplace and tar close a file first, and only then say what its bytes were. */
static int store_again(struct daemon *daemon, struct node *node, enum form form)
{
    const struct last_conversion *last = &daemon->last_conversion;
    bool unconverts =
        form == FORM_EXACT && last->serial == node->serial && last->digest == node->version.digest;
    if (form == FORM_EXACT && !unconverts && !lacks_line_ends(daemon, node)) {
        log_line(&daemon->log, "cannot mark %s as exact: only its converted text is known",
                 node->path);
        return -EINVAL;
    }
    int result = draft_open(daemon, node, false);
    if (result < 0) {
        return result;
    }
    result = marks_remember(daemon, node);
    if (result == 0 && unconverts) {
        node->content.size = 0;
        result = buffer_append(&node->content, last->written.bytes, last->written.size);
    }
    node->form = form;
    node->size = node->content.size;
    node->draft.dating = DATING_CHOSEN;
    node->draft.state = result < 0 ? DRAFT_REFUSED : DRAFT_WRITTEN;
    node->draft.refusal = result;
    result = draft_save(daemon, node, false);
    cache_drop_attributes(daemon, node);
    draft_release(daemon, node);
    return result;
}

static int set_text(struct daemon *daemon, struct node *node, const char *value)
{
    size_t form = FORM_EXACT;
    while (form < COUNT_OF(form_words) && strcmp(form_words[form], value) != 0) {
        form++;
    }
    if (form == COUNT_OF(form_words)) {
        return -EINVAL;
    }
    if (!node_is_stored(node) || node->size == 0) {
        node->form = form;
        return 0;
    }
    bool stays_exact = form == FORM_EXACT && !conversion_applies(daemon, node->path, node->form);
    return stays_exact ? 0 : store_again(daemon, node, form);
}

static int set_undated(struct daemon *daemon, struct node *node, const char *value)
{
    char *end = NULL;
    int64_t seconds = strtoll(value, &end, 10);
    if (end == value || *end != '\0') {
        return -EINVAL;
    }
    node->stand_in = seconds;
    if (!node_is_stored(node) || seconds != node->mtime.tv_sec) {
        return 0;
    }
    node->draft.dating = DATING_CHOSEN;
    int result = save_node(daemon, node, node->path);
    node_clear_draft(node);
    return result;
}

int marks_apply_name(struct daemon *daemon, const char *path, const char *value)
{
    const char *dot = strrchr(value, '.');
    if (dot == NULL || dot - value > STEM_LENGTH || strlen(dot + 1) > EXTENSION_LENGTH) {
        return -EINVAL;
    }
    char padded[VFS_VALUE_MAX];
    snprintf(padded, sizeof padded, "%-*.*s%-*s", STEM_LENGTH, (int)(dot - value), value,
             EXTENSION_LENGTH, dot + 1);
    return vfs_respell(daemon->volume, path, (const uint8_t *)padded);
}

static int set_name(struct daemon *daemon, struct node *node, const char *value)
{
    int result = node_set_attribute(node, MARK_NAME, value);
    if (result == 0 && node_is_stored(node)) {
        result = save_node(daemon, node, node->path);
        node_clear_draft(node);
    }
    return result;
}

int marks_set(struct daemon *daemon, struct node *node, const char *name, const char *value)
{
    if (value == NULL) {
        return 0;
    }
    if (strcmp(name, MARK_TEXT) == 0) {
        return set_text(daemon, node, value);
    }
    return strcmp(name, MARK_UNDATED) == 0 ? set_undated(daemon, node, value)
                                           : set_name(daemon, node, value);
}
