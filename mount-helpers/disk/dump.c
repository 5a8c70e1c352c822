/* vintage-disk dump: sectors in hexadecimal, also of a disk whose format is not known. */
#include <stdio.h>
#include <stdlib.h>

#include "mount-helpers/disk/disk.h"

enum { CYLINDER, HEAD, SECTOR, COORDINATES };
enum { ANY = -1, MOST_CYLINDERS = 4096, MOST_HEADS = 16, BYTES_PER_LINE = 16 };

static void print_line(const uint8_t *bytes, unsigned offset)
{
    printf("%04X ", offset);
    for (unsigned i = 0; i < BYTES_PER_LINE; i++) {
        printf(i % (BYTES_PER_LINE / 2) == 0 ? "  %02X" : " %02X", bytes[offset + i]);
    }
    fputs("  ", stdout);
    for (unsigned i = 0; i < BYTES_PER_LINE; i++) {
        uint8_t byte = bytes[offset + i];
        putchar(byte >= ' ' && byte <= '~' ? byte : '.');
    }
    putchar('\n');
}

static void print_sector(unsigned cylinder, unsigned head, const struct vfs_sector *sector)
{
    printf("cylinder %u, head %u, sector %u: %u bytes, %s density", cylinder, head, sector->id,
           sector->size, sector->double_density ? "double" : "single");
    if (sector->data == NULL) {
        puts(", NO DATA");
        return;
    }
    printf(", mark %02X%s\n", sector->mark, sector->bad_crc ? ", BAD CRC" : "");
    for (unsigned offset = 0; offset + BYTES_PER_LINE <= sector->size; offset += BYTES_PER_LINE) {
        print_line(sector->data, offset);
    }
}

/* In the order of their numbers. Returns how many were printed. */
static unsigned print_track(struct disk_job *job, unsigned cylinder, unsigned head, long wanted)
{
    struct vfs_track track = vfs_track(job->volume, cylinder, head);
    unsigned printed = 0;
    for (long id = 0; id <= UINT8_MAX && track.count > 0; id++) {
        for (unsigned i = 0; i < track.count && (wanted == ANY || wanted == id); i++) {
            if (track.sectors[i].id == id) {
                print_sector(cylinder, head, &track.sectors[i]);
                printed++;
            }
        }
    }
    return printed;
}

int command_dump(struct disk_job *job)
{
    long wanted[COORDINATES] = {ANY, ANY, ANY};
    for (int i = 0; i < job->count; i++) {
        char *end;
        wanted[i] = strtol(job->arguments[i], &end, 10);
        if (end == job->arguments[i] || *end != '\0' || wanted[i] < 0) {
            cli_wrong_usage(&job->cli, "dump takes numbers, not \"%s\"", job->arguments[i]);
        }
    }
    unsigned printed = 0;
    for (long cylinder = 0; cylinder < MOST_CYLINDERS; cylinder++) {
        for (long head = 0; head < MOST_HEADS; head++) {
            if ((wanted[CYLINDER] == ANY || wanted[CYLINDER] == cylinder) &&
                (wanted[HEAD] == ANY || wanted[HEAD] == head)) {
                printed += print_track(job, cylinder, head, wanted[SECTOR]);
            }
        }
    }
    return printed > 0 ? EXIT_SUCCESS
                       : job_complain(job, NULL, "it has no such sector; info gives its geometry");
}
