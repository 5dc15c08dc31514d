#include "conf/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct encoding {
    const char *name, *mark;
    size_t mark_size;
};

static const struct encoding marked[] = {
    { "UTF-32LE", "\xff\xfe\0\0", 4 },
    { "UTF-32BE", "\0\0\xfe\xff", 4 },
    { "UTF-16LE", "\xff\xfe", 2 },
    { "UTF-16BE", "\xfe\xff", 2 },
};

/* The name of a wide encoding, or NULL. Without a mark, UTF-16 shows in the zero half of each ASCII letter.
 */
static const char *wide_encoding(const unsigned char *bytes, size_t size)
{
    for (size_t i = 0; i < COUNT(marked); i++)
        if (size >= marked[i].mark_size && memcmp(bytes, marked[i].mark, marked[i].mark_size) == 0)
            return marked[i].name;
    size_t pairs = size / 2 < 512 ? size / 2 : 512, little = 0, big = 0;
    for (size_t i = 0; i < pairs; i++) {
        little += bytes[2 * i] && !bytes[2 * i + 1];
        big += !bytes[2 * i] && bytes[2 * i + 1];
    }
    return 2 * little > pairs ? "UTF-16LE" : 2 * big > pairs ? "UTF-16BE" : NULL;
}

/* `out` has room for three bytes for each one in. Gives the length, or SIZE_MAX if it is not that encoding.
 */
static size_t convert(const char *encoding, const void *bytes, size_t size, char *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return SIZE_MAX;
    char *from = (char *)bytes, *to = out;
    size_t room = 3 * size;
    size_t result = iconv(converter, &from, &size, &to, &room);
    iconv_close(converter);
    return result == SIZE_MAX ? SIZE_MAX : (size_t)(to - out);
}

/* Unifies line ends. Drops a BOM from the start of any line, since joined files have several, and the end
 * mark of DOS. */
static void tidy(char *text)
{
    char *to = text;
    for (const char *from = text; *from; from++) {
        if ((to == text || to[-1] == '\n') && strncmp(from, "\xef\xbb\xbf", 3) == 0)
            from += 2;
        else if (*from == '\r' && from[1] != '\n' && strncmp(from + 1, "\r\n", 2) != 0)
            *to++ = '\n';
        else if (*from != '\r' && *from != '\x1a')
            *to++ = *from;
    }
    *to = '\0';
}

static bool decode(const unsigned char *bytes, size_t size, char *text, struct error *err)
{
    static const char *const narrow[] = { "UTF-8", "CP1252", "ISO-8859-1" };
    const char *wide = wide_encoding(bytes, size);
    size_t length = !size ? 0 : wide ? convert(wide, bytes, size, text) : SIZE_MAX;
    if (wide && length == SIZE_MAX)
        return error_set(err, "this is not text, or is %s that is damaged or cut short", wide);
    for (size_t i = 0; length == SIZE_MAX && i < COUNT(narrow); i++) {
        size_t mark = size > 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
        length = convert(narrow[i], bytes + mark, size - mark, text);
    }
    if (length == SIZE_MAX || memchr(text, '\0', length))
        return error_set(err, "this is not a text file");
    text[length] = '\0';
    tidy(text);
    return true;
}

char *text_decode(const void *bytes, size_t size, struct error *err)
{
    char *text = malloc(3 * size + 1);
    if (text ? decode(bytes, size, text, err) : error_no_memory(err))
        return text;
    free(text);
    return NULL;
}

/* A pipe does not tell its size, so the buffer grows. */
static bool read_all(FILE *file, size_t max_bytes, char **bytes, size_t *size, struct error *err)
{
    for (size_t room = 1 << 16;; room *= 2) {
        room = room > max_bytes ? max_bytes + 1 : room;
        char *grown = realloc(*bytes, room);
        if (!grown)
            return error_no_memory(err);
        *bytes = grown;
        *size += fread(grown + *size, 1, room - *size, file);
        if (ferror(file))
            return error_set(err, "%s", strerror(errno));
        if (*size > max_bytes)
            return error_set(err, "the file is too large: the limit is %g MB", (double)max_bytes / (1 << 20));
        if (*size < room)
            return true;
    }
}

char *text_load(const char *path, size_t max_bytes, struct error *err)
{
    FILE *file = fopen(path, "rbe");
    if (!file) {
        error_write(err, "%s: %s", path, strerror(errno));
        return NULL;
    }
    char *bytes = NULL;
    size_t size = 0;
    char *text = read_all(file, max_bytes, &bytes, &size, err) ? text_decode(bytes, size, err) : NULL;
    if (!text)
        error_prepend(err, "%s", path);
    free(bytes);
    fclose(file);
    return text;
}

char *text_next_line(char **cursor)
{
    return *cursor && **cursor ? strsep(cursor, "\n") : NULL;
}

/* In bytes, of the one space that text starts with; or 0. */
static size_t one_space(const char *text)
{
    if (*text == ' ' || (*text >= '\t' && *text <= '\r'))
        return 1;
    if (!(*text & 0x80))
        return 0;
    static const char *const wide[] = { "\u00a0", "\u2009", "\u202f", "\u200b", "\u3000" };
    for (size_t i = 0; i < COUNT(wide); i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

size_t text_space_length(const char *text)
{
    size_t length = 0;
    for (size_t n = one_space(text); n; n = one_space(text + length))
        length += n;
    return length;
}

char *text_trim(char *text)
{
    text += text_space_length(text);
    char *end = text;
    for (char *s = text; *s; s += text_space_length(s))
        end = ++s;
    *end = '\0';
    return text;
}

bool text_take(const char **cursor, const char *word)
{
    size_t length = strlen(word);
    if (strncasecmp(*cursor, word, length) != 0)
        return false;
    *cursor += length;
    return true;
}

char *text_close_stream(FILE *stream, char **text)
{
    bool failed = ferror(stream);
    if (fclose(stream) == 0 && !failed)
        return *text;
    free(*text);
    return NULL;
}
