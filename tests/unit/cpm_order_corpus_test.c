/* Disks full of real programs, in every skew and order of sides. */
#include <stdlib.h>
#include <string.h>

#include "tests/support/damage.h"
#include "tests/support/lookalikes.h"

enum { MOST_PROGRAMS = 200 };

static struct stock_file programs[MOST_PROGRAMS];
static unsigned program_count;

static void load_programs(const char *path)
{
    struct buffer image = load_corpus_file(path);
    save_file("source", image.bytes, image.size);
    buffer_free(&image);
    struct vfs_volume *volume = volume_must_open("source", true);
    const struct vfs_file *files;
    size_t count;
    ASSERT_DONE(volume, vfs_list(volume, &files, &count));
    for (size_t i = 0; i < count && program_count < MOST_PROGRAMS; i++) {
        const char *dot = strrchr(files[i].path, '.');
        if (dot != NULL && (strcmp(dot, ".COM") == 0 || strcmp(dot, ".CMD") == 0)) {
            struct stock_file *program = &programs[program_count++];
            memcpy(program->extension, dot + 1, sizeof program->extension);
            ASSERT_DONE(volume, vfs_read(volume, files[i].path, &program->content.bytes,
                                         &program->content.size));
        }
    }
    vfs_close(volume);
}

static struct stock_file stock_program(uint64_t *seed)
{
    struct stock_file file = programs[random_below(seed, program_count)];
    struct buffer copy = {0};
    ck_assert_int_eq(buffer_append(&copy, file.content.bytes, file.content.size), 0);
    file.content = copy;
    return file;
}

static void load_all_programs(void)
{
    load_programs("disks/cpm/rc759-ccpm31a-disk1.imd");
    load_programs("disks/cpm/ibm320-eagle-cpm86-11b-disk1.img");
    load_programs("disks/mos80/mos80-301-tlake.dsk");
    load_programs("disks/mos80/mos80-234-wordstar-vt52.dsk");
}

static void free_programs(void)
{
    while (program_count > 0) {
        free(programs[--program_count].content.bytes);
    }
}

START_TEST(no_order_of_real_programs_is_misread)
{
    load_all_programs();
    lookalike_try_loads(&cpm_formats[_i], stock_program);
    free_programs();
}
END_TEST

/* Under skew 9, the wrong reading takes a line of a program's messages for a third file. */
START_TEST(text_that_passes_for_an_entry_does_not_hide_the_right_order)
{
    load_all_programs();
    lookalike_try_round(lookalike_format("cdos-smssdd"), stock_program, 3);
    free_programs();
}
END_TEST

/* With only the sides changed, skew 6 in sectors of twice the size is right at most seams. */
START_TEST(a_nearly_right_skew_loses_to_the_right_sides)
{
    load_all_programs();
    lookalike_try_round(lookalike_format("cdos-lgdsdd"), stock_program, 2);
    free_programs();
}
END_TEST

/* It was full once, so it has no holes, and its few files leave a track fewer than ten times. */
START_TEST(a_few_breaks_between_tracks_show_another_order_of_sides)
{
    static const uint16_t own_skew[] = {0, 3, 6, 1, 4, 7, 2, 5};
    struct lookalike disk;
    load_all_programs();
    lookalike_make(&disk, lookalike_format("compupro-ds-1024"), stock_program, 8, true, 1010);
    free_programs();
    lookalike_expect_own_order_opens(&disk);
    lookalike_save(&disk, own_skew, CPM_OUT_OUT, 2);
    image_expect_refusal(LOOKALIKE_IMAGE, "sides outout");
    lookalike_free(&disk);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, no_order_of_real_programs_is_misread, 0, count_formats(cpm_formats));
    tcase_add_test(tests, text_that_passes_for_an_entry_does_not_hide_the_right_order);
    tcase_add_test(tests, a_nearly_right_skew_loses_to_the_right_sides);
    tcase_add_test(tests, a_few_breaks_between_tracks_show_another_order_of_sides);
}
