/* vintage-disk info */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "mount-helpers/disk/disk.h"

enum { MOST_HOLDERS = 64, BLOCKS_PER_LINE = 64 };

struct facts {
    struct vfs_info info;
    struct vfs_start start;
    size_t files;
    struct vfs_holder holders[MOST_HOLDERS];
    int holder_count;
    char *map; /* a letter for each block */
};

static const char *const host_file_kinds[] = {
    [VFS_HOST_SCRATCH] = "scratch",
    [VFS_HOST_UNSAVED] = "unsaved",
};

static void print_host_file_json(void *context, const struct vfs_host_file *file)
{
    struct json *json = context;
    json_open(json, NULL, '{');
    json_string(json, "name", file->path);
    json_string(json, "kind", host_file_kinds[file->kind]);
    json_number(json, "size", file->size);
    json_number(json, "mtime", file->mtime);
    json_string(json, "path", file->host_path);
    json_close(json, '}');
}

static void print_host_file(void *context, const struct vfs_host_file *file)
{
    (void)context;
    struct vfs_error line;
    error_set(&line, "%s (%s, %" PRId64 " bytes) is %s", file->path, host_file_kinds[file->kind],
              file->size, file->host_path);
    printf("host only:  %s\n", line.text);
}

/* The rest of the facts hold even if the state folder cannot be read. */
static void each_host_file(const struct disk_job *job, vfs_host_file_fn *print, void *context)
{
    if (vfs_each_host_file(job->volume, print, context) < 0) {
        job_fail(job, NULL);
    }
}

static void print_partitions_json(struct disk_job *job, const struct vfs_info *info)
{
    struct json *json = &job->output;
    struct vfs_partition part;
    json_open(json, "partitions", '[');
    for (unsigned i = 0; i < info->partitions && vfs_partition(job->volume, i, &part) == 0; i++) {
        json_open(json, NULL, '{');
        json_string(json, "label", part.label);
        json_number(json, "first_cylinder", part.first_cylinder);
        json_number(json, "cylinders", part.cylinders);
        json_number(json, "first_head", part.first_head);
        json_number(json, "heads", part.heads);
        json_number(json, "total_bytes", (int64_t)part.blocks * part.block_size);
        json_number(json, "free_bytes", (int64_t)part.free_blocks * part.block_size);
        json_number(json, "block_size", part.block_size);
        json_number(json, "slots", part.slots);
        json_number(json, "free_slots", part.free_slots);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void print_partitions(const struct disk_job *job, const struct vfs_info *info)
{
    struct vfs_partition part;
    for (unsigned i = 0; i < info->partitions && vfs_partition(job->volume, i, &part) == 0; i++) {
        printf("partition:  %u %-8s cylinders %u-%u, heads %u-%u, %u of %u bytes free\n", i,
               part.label, part.first_cylinder, part.first_cylinder + part.cylinders - 1,
               part.first_head, part.first_head + part.heads - 1,
               part.free_blocks * part.block_size, part.blocks * part.block_size);
    }
}

static void print_json(struct disk_job *job, const struct facts *facts)
{
    const struct vfs_info *info = &facts->info;
    struct json *json = &job->output;
    json_open(json, NULL, '{');
    json_string(json, "image", info->path);
    json_string(json, "container", info->container);
    json_string(json, "format", info->format.name);
    json_string(json, "also_format", info->also_format);
    json_string(json, "system", vfs_family_name(info->format.family));
    json_open(json, "geometry", '{');
    json_number(json, "cylinders", info->format.cylinders);
    json_number(json, "heads", info->format.heads);
    json_number(json, "sectors", info->format.sectors);
    json_number(json, "sector_size", info->format.sector_size);
    json_close(json, '}');
    json_string(json, "label", info->label);
    json_boolean(json, "bootable", facts->start.machine != NULL);
    json_string(json, "machine", facts->start.machine);
    json_string(json, "builtin", facts->start.machine == NULL ? facts->start.builtin : NULL);
    json_string(json, "builtin_reason",
                facts->start.why.text[0] != '\0' ? facts->start.why.text : NULL);
    json_string(json, "read_only_reason", info->read_only_reason);
    json_number(json, "files", (int64_t)facts->files);
    json_number(json, "total_bytes", (int64_t)info->blocks * info->block_size);
    json_number(json, "free_bytes", (int64_t)info->free_blocks * info->block_size);
    json_number(json, "block_size", info->block_size);
    json_number(json, "blocks", info->blocks);
    json_number(json, "free_blocks", info->free_blocks);
    json_number(json, "slots", info->slots);
    json_number(json, "free_slots", info->free_slots);
    json_open(json, "holders", '[');
    for (int i = 0; i < facts->holder_count; i++) {
        const struct vfs_holder *holder = &facts->holders[i];
        json_open(json, NULL, '{');
        json_number(json, "pid", holder->pid);
        json_string(json, "program", holder->program);
        json_boolean(json, "writing", holder->has_claim);
        json_string(json, "open_file", holder->path[0] != '\0' ? holder->path : NULL);
        json_close(json, '}');
    }
    json_close(json, ']');
    json_string(json, "map", facts->map);
    json_open(json, "host_files", '[');
    each_host_file(job, print_host_file_json, json);
    json_close(json, ']');
    print_partitions_json(job, info);
    json_close(json, '}');
}

static void print_holders(const struct facts *facts)
{
    if (facts->holder_count == 0) {
        puts("held by:    nobody");
    }
    for (int i = 0; i < facts->holder_count; i++) {
        const struct vfs_holder *holder = &facts->holders[i];
        bool has_file = holder->path[0] != '\0';
        printf("held by:    %s (process %d)%s%s%s\n", holder->program, holder->pid,
               holder->has_claim ? ", writing" : "", has_file ? ", using " : "", holder->path);
    }
}

static void print_start(const struct vfs_start *start)
{
    if (start->machine != NULL) {
        printf("boots:      yes\nstarts:     its own system, on the machine %s\n", start->machine);
    } else {
        printf("boots:      no\nstarts:     the built-in %s, as %s\n", start->builtin,
               start->why.text[0] != '\0' ? start->why.text : "it holds no system");
    }
}

static void print_text(const struct disk_job *job, const struct facts *facts)
{
    const struct vfs_info *info = &facts->info;
    const struct vfs_format *format = &info->format;
    struct vfs_error line;
    error_set(&line, "%s", info->path);
    printf("image:      %s\ncontainer:  %s\n", line.text, info->container);
    printf("geometry:   %u cylinders, %u %s, %u sectors of %u bytes\n", format->cylinders,
           format->heads,
           info->is_hard_disk   ? "heads"
           : format->heads == 1 ? "side"
                                : "sides",
           format->sectors, format->sector_size);
    printf("system:     %s\n", vfs_family_name(format->family));
    error_set(&line, "%s (%s)", format->name, format->description);
    printf("format:     %s\n", line.text);
    if (info->also_format != NULL) {
        printf("also reads: %s\n", info->also_format);
    }
    printf("label:      %s\n", info->label[0] != '\0' ? info->label : "(none)");
    print_start(&facts->start);
    if (info->read_only_reason != NULL) {
        printf("read-only:  %s\n", info->read_only_reason);
    }
    printf("files:      %zu, with %u of %u directory slots free\n", facts->files, info->free_slots,
           info->slots);
    printf("free:       %u of %u bytes, in blocks of %u\n", info->free_blocks * info->block_size,
           info->blocks * info->block_size, info->block_size);
    print_partitions(job, info);
    print_holders(facts);
    each_host_file(job, print_host_file, NULL);
    puts("map:        . free   # file   S system   X unusable");
    for (uint32_t block = 0; block < info->blocks; block += BLOCKS_PER_LINE) {
        printf("%10u  %.*s\n", block, BLOCKS_PER_LINE, facts->map + block);
    }
}

static int draw_map(struct disk_job *job, struct facts *facts)
{
    static const char letters[] = {
        [VFS_BLOCK_FREE] = '.',
        [VFS_BLOCK_FILE] = '#',
        [VFS_BLOCK_SYSTEM] = 'S',
        [VFS_BLOCK_UNUSABLE] = 'X',
    };
    uint32_t blocks = facts->info.blocks;
    int result = vfs_block_map(job->volume, (uint8_t *)facts->map, blocks);
    for (uint32_t block = 0; block < blocks && result == 0; block++) {
        facts->map[block] = letters[(uint8_t)facts->map[block]];
    }
    return result;
}

int command_info(struct disk_job *job)
{
    struct facts facts = {0};
    const struct vfs_file *files;
    if (vfs_list(job->volume, &files, &facts.files) < 0 || vfs_info(job->volume, &facts.info) < 0 ||
        vfs_start(job->volume, &facts.start) < 0) {
        return job_fail(job, NULL);
    }
    for (size_t i = facts.files; i-- > 0;) {
        facts.files -= vfs_is_boot_path(files[i].path);
    }
    facts.info.read_only_reason = vfs_write_obstacle(job->volume);
    facts.holder_count = vfs_holders(job->volume, facts.holders, MOST_HOLDERS);
    facts.map = calloc((size_t)facts.info.blocks + 1, 1);
    if (facts.map == NULL) {
        return cli_complain(&job->cli, job->image, strerror(ENOMEM));
    }
    int status = EXIT_SUCCESS;
    if (draw_map(job, &facts) < 0) {
        status = job_fail(job, NULL);
    } else if (job->json) {
        print_json(job, &facts);
    } else {
        print_text(job, &facts);
    }
    free(facts.map);
    return status;
}
