#include "fuse/view/snapshot.h"

#include "fslib/base/hash.h"
#include "fuse/view/conversion.h"

/* Each entry of a CP/M directory can be such a file of 32 MiB, so a scan does not read them. */
static bool is_mostly_holes(const struct daemon *daemon, size_t size)
{
    return size > daemon->capacity;
}

struct version snapshot_version(struct daemon *daemon, const struct vfs_file *file,
                                const uint8_t *data)
{
    struct version version = {
        .stored = file->date_kind == VFS_UNDATED ? LEDGER_UNDATED : file->mtime,
        .size = file->size,
    };
    if (is_mostly_holes(daemon, file->size)) {
        vfs_fingerprint(daemon->volume, file->path, &version.digest);
    } else {
        version.digest = hash_bytes(file->size, data, data == NULL ? 0 : file->size);
    }
    return version;
}

static int convert_text(const struct daemon *daemon, const char *path, struct snapshot *snapshot)
{
    if (is_mostly_holes(daemon, snapshot->content.size)) {
        snapshot->form = FORM_EXACT;
        return 0;
    }
    struct buffer text = {0};
    int result = conversion_to_host(daemon, path, &snapshot->content, &text, &snapshot->form);
    if (result > 0) {
        buffer_free(&snapshot->content);
        snapshot->content = text;
    }
    return result;
}

struct snapshot snapshot_take(struct daemon *daemon, const struct vfs_file *file, bool is_open)
{
    struct snapshot snapshot = {.read_only = file->read_only};
    uint8_t *data = NULL;
    size_t size = 0;
    if (is_open || !is_mostly_holes(daemon, file->size)) {
        snapshot.loaded = vfs_read(daemon->volume, file->path, &data, &size) == 0;
    }
    snapshot.version = snapshot_version(daemon, file, data);
    snapshot.is_new =
        ledger_observe(daemon->ledger, file->path, &snapshot.version, &daemon->sighting);
    if (snapshot.loaded) {
        snapshot.content =
            (struct buffer){.bytes = data, .size = snapshot.version.size, .capacity = size};
        snapshot.loaded = convert_text(daemon, file->path, &snapshot) >= 0;
    }
    snapshot.size = snapshot.loaded ? snapshot.content.size : snapshot.version.size;
    return snapshot;
}

struct look snapshot_look(const struct daemon *daemon, const char *path, uint64_t digest,
                          size_t size)
{
    return (struct look){digest, (uint32_t)size, mount_options_want_text(&daemon->options, path)};
}

/* Even what another mount has dated is checked, since a read here may have come too late for it. */
void snapshot_keep_distinct(struct daemon *daemon, const struct node *node,
                            struct snapshot *snapshot)
{
    struct version *version = &snapshot->version;
    bool looks_new = version->digest != node->version.digest || snapshot->size != node->size;
    bool is_recent =
        daemon->sighting.live && version->mtime.tv_sec >= daemon->sighting.time.tv_sec - 1;
    if (!snapshot->is_new && !(looks_new && is_recent)) {
        return;
    }
    const struct look look = snapshot_look(daemon, node->path, version->digest, snapshot->size);
    if (ledger_make_distinct(daemon->ledger, node->path, &look, &version->mtime)) {
        ledger_record(daemon->ledger, node->path, version, NULL);
    }
}

int snapshot_fill(struct daemon *daemon, struct node *node, struct buffer stored)
{
    struct snapshot snapshot = {.content = stored};
    if (node->version.size < stored.size) {
        snapshot.content.size = node->version.size;
    }
    int result = convert_text(daemon, node->path, &snapshot);
    if (result < 0) {
        buffer_free(&snapshot.content);
        return result;
    }
    node->content = snapshot.content;
    node->size = snapshot.content.size;
    /* tar marks an empty file before it opens it to write. */
    node->form = node->size == 0 ? node->form : snapshot.form;
    node->loaded = true;
    return 0;
}

int snapshot_load(struct daemon *daemon, struct node *node)
{
    if (node->loaded) {
        return 0;
    }
    struct buffer stored = {0};
    int result = vfs_read(daemon->volume, node->path, &stored.bytes, &stored.size);
    if (result < 0) {
        log_line(&daemon->log, "cannot read %s: %s", node->path, vfs_last_error(daemon->volume));
        return result;
    }
    stored.capacity = stored.size;
    return snapshot_fill(daemon, node, stored);
}
