/* The numbers that version 5 packs into a program, spelled as its LIST does. */
#include "fslib/text/basic.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    PACKED_OCTAL = 0x0B,
    PACKED_HEX = 0x0C,
    PACKED_LINE = 0x0E,
    PACKED_BYTE = 0x0F,
    PACKED_ZERO = 0x11, /* and so on, up to ten */
    PACKED_INTEGER = 0x1C,
    PACKED_SINGLE = 0x1D,
    PACKED_DOUBLE = 0x1F,

    SINGLE_BYTES = 4,
    DOUBLE_BYTES = 8,
    EXPONENT_BIAS = 128,
    SIGN_BIT = 0x80, /* stands in for the mantissa's leading one */
    BASE = 10,
    MOST_DIGITS = 160, /* of a 56-bit mantissa times 5 to the 183rd */
};

size_t basic_number_size(uint8_t prefix)
{
    switch (prefix) {
    case PACKED_BYTE:
        return 2;
    case PACKED_OCTAL:
    case PACKED_HEX:
    case PACKED_LINE:
    case PACKED_INTEGER:
        return 1 + sizeof(uint16_t);
    case PACKED_SINGLE:
        return 1 + SINGLE_BYTES;
    case PACKED_DOUBLE:
        return 1 + DOUBLE_BYTES;
    default:
        return prefix >= PACKED_ZERO && prefix < PACKED_INTEGER;
    }
}

/* The digits, times ten to the exponent. */
struct decimal {
    uint8_t digits[MOST_DIGITS]; /* the least first */
    int count, exponent;
};

static void multiply_add(struct decimal *number, unsigned factor, unsigned carry)
{
    for (int i = 0; i < number->count || carry > 0; i++) {
        carry += number->digits[i] * factor;
        number->digits[i] = carry % BASE;
        carry /= BASE;
        number->count += i == number->count;
    }
}

/* Worked out exactly, because such a number has three bits more than the host's double. */
static struct decimal double_to_decimal(const uint8_t *bytes)
{
    const int size = DOUBLE_BYTES;
    struct decimal number = {0};
    for (int i = size - 2; i >= 0; i--) {
        multiply_add(&number, UINT8_MAX + 1, bytes[i] | (i == size - 2 ? SIGN_BIT : 0));
    }
    int twos = bytes[size - 1] - EXPONENT_BIAS - (size - 1) * 8;
    for (; twos > 0; twos--) {
        multiply_add(&number, 2, 0);
    }
    for (; twos < 0; twos++, number.exponent--) {
        multiply_add(&number, BASE / 2, 0);
    }
    return number;
}

static double times_power(double value, double base, int exponent)
{
    double power = 1;
    for (int i = 0; i < abs(exponent); i++) {
        power *= base;
    }
    return exponent < 0 ? value / power : value * power;
}

/* To 24 bits, like the host's float. A tie goes to the even one on an 8086, and up on a Z80. */
static double round_single(double value, bool on_8086)
{
    const double nudge = 1 + 0x1p-40;
    return (float)(on_8086 ? value : value * nudge);
}

/* The interpreters scale by tens in single precision, which can change the last digit. The 8086
 * ones start with one large step. */
static struct decimal single_to_decimal(const uint8_t *bytes, int digits, bool on_8086)
{
    enum { MANTISSA_BITS = 24 };
    const double log10_of_2 = 0.30103;
    int twos = bytes[SINGLE_BYTES - 1] - EXPONENT_BIAS;
    double value = times_power(get_le24(bytes) | SIGN_BIT << 16, 2, twos - MANTISSA_BITS);
    struct decimal number = {0};
    if (on_8086) {
        number.exponent = (int)(twos * log10_of_2) - (twos < 0) - (digits - 1);
        value = round_single(times_power(value, BASE, -number.exponent), on_8086);
    }
    const double limit = times_power(1, BASE, digits) - 0.5;
    for (; value < limit / BASE; number.exponent--) {
        value = round_single(value * BASE, on_8086);
    }
    for (; value >= limit; number.exponent++) {
        value = round_single(value / BASE, on_8086);
    }
    multiply_add(&number, 1, ((unsigned)(2 * value) + 1) / 2);
    return number;
}

/* Gives the leading digits as text, rounded, with no zeros at the end. Returns the exponent. */
static int round_digits(struct decimal number, int wanted, char *text)
{
    if (number.count > wanted) {
        int dropped = number.count - wanted;
        bool up = number.digits[dropped - 1] >= BASE / 2;
        memmove(number.digits, number.digits + dropped, wanted);
        memset(number.digits + wanted, 0, dropped);
        number.count = wanted;
        number.exponent += dropped;
        multiply_add(&number, 1, up);
    }
    int least = 0;
    while (number.digits[least] == 0) {
        least++;
    }
    for (int i = number.count - 1; i >= least; i--) {
        *text++ = (char)('0' + number.digits[i]);
    }
    *text = '\0';
    return number.exponent + number.count;
}

static void spell_real(const uint8_t *bytes, int size, bool on_8086, char *text)
{
    enum { SINGLE_DIGITS = 7, DOUBLE_DIGITS = 16 };
    static const char zeros[] = "0000000000000000";
    bool single = size == SINGLE_BYTES;
    const char *suffix = single ? "!" : "#";
    if (bytes[size - 1] == 0) {
        sprintf(text, "0%s", suffix);
        return;
    }
    if ((bytes[size - 2] & SIGN_BIT) != 0) {
        *text++ = '-';
    }
    int shown = single ? SINGLE_DIGITS - !on_8086 : DOUBLE_DIGITS;
    char digits[DOUBLE_DIGITS + 1];
    int exponent =
        round_digits(single ? single_to_decimal(bytes, shown, on_8086) : double_to_decimal(bytes),
                     shown, digits);
    int count = (int)strlen(digits);
    bool is_small =
        count - exponent > (single ? SINGLE_DIGITS : DOUBLE_DIGITS) && (on_8086 || exponent < -1);
    if (exponent > shown || is_small) {
        sprintf(text, "%c%s%s%c%+03d", digits[0], count > 1 ? "." : "", digits + 1,
                single ? 'E' : 'D', exponent - 1);
    } else if (exponent >= count) {
        stpcpy(mempcpy(stpcpy(text, digits), zeros, exponent - count), suffix);
    } else if (exponent > 0) {
        text = stpcpy(mempcpy(text, digits, exponent), ".");
        stpcpy(stpcpy(text, digits + exponent), single ? "" : suffix);
    } else {
        text = mempcpy(stpcpy(text, "."), zeros, -exponent);
        stpcpy(stpcpy(text, digits), single ? "" : suffix);
    }
}

void basic_spell_number(const uint8_t *code, bool on_8086, char text[BASIC_NUMBER_MAX])
{
    switch (code[0]) {
    case PACKED_OCTAL:
        sprintf(text, "&O%o", get_le16(code + 1));
        break;
    case PACKED_HEX:
        sprintf(text, "&H%X", get_le16(code + 1));
        break;
    case PACKED_LINE:
        sprintf(text, "%u", get_le16(code + 1));
        break;
    case PACKED_BYTE:
        sprintf(text, "%u", code[1]);
        break;
    case PACKED_INTEGER:
        sprintf(text, "%d", (int16_t)get_le16(code + 1));
        break;
    case PACKED_SINGLE:
    case PACKED_DOUBLE:
        spell_real(code + 1, (int)basic_number_size(code[0]) - 1, on_8086, text);
        break;
    default:
        sprintf(text, "%d", code[0] - PACKED_ZERO);
    }
}
