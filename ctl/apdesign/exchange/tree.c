#include "ctl/apdesign/exchange/tree.h"

#include <string.h>
#include <strings.h>

static bool refuse_syntax(const yaml_parser_t *parser, uint32_t *line, struct error *err)
{
    *line = (uint32_t)parser->problem_mark.line + 1;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
        *line += parser->input.string.start[i] == '\n';
    if (parser->error == YAML_SCANNER_ERROR && *parser->buffer.pointer == '\t')
        return error_set(err, "not valid YAML: indent with spaces, not tabs");
    return error_set(err, "not valid YAML: %s%s%s", parser->problem ? parser->problem : "out of memory",
                     parser->context ? " " : "", parser->context ? parser->context : "");
}

/* libyaml's time grows with the square of the nesting and of the anchors, and ours with a mapping's keys. */
static bool check_limits(yaml_parser_t *parser, uint32_t *line, struct error *err)
{
    size_t depth = 0, anchors = 0, children[TREE_MAX_DEPTH + 1] = { 0 };
    bool is_mapping[TREE_MAX_DEPTH + 1] = { false };
    for (size_t events = 0;; events++) {
        yaml_event_t e;
        if (!yaml_parser_parse(parser, &e))
            return refuse_syntax(parser, line, err);
        yaml_event_type_t type = e.type;
        bool opens = type == YAML_MAPPING_START_EVENT || type == YAML_SEQUENCE_START_EVENT;
        anchors +=
            (opens && e.data.mapping_start.anchor) || (type == YAML_SCALAR_EVENT && e.data.scalar.anchor);
        *line = (uint32_t)e.start_mark.line + 1;
        yaml_event_delete(&e);
        if (type == YAML_STREAM_END_EVENT || type == YAML_DOCUMENT_END_EVENT)
            return true;
        if (events > TREE_MAX_EVENTS)
            return error_set(err, "too many items: the limit is %d", TREE_MAX_EVENTS);
        if (anchors > TREE_MAX_ANCHORS)
            return error_set(err, "too many anchors: the limit is %d", TREE_MAX_ANCHORS);
        if (type == YAML_MAPPING_END_EVENT || type == YAML_SEQUENCE_END_EVENT)
            depth--;
        else if (is_mapping[depth] && ++children[depth] > 2 * TREE_MAX_KEYS)
            return error_set(err, "too many keys in one mapping: the limit is %d", TREE_MAX_KEYS);
        if (!opens)
            continue;
        if (++depth > TREE_MAX_DEPTH)
            return error_set(err, "nested too deeply: the limit is %d levels", TREE_MAX_DEPTH);
        is_mapping[depth] = type == YAML_MAPPING_START_EVENT;
        children[depth] = 0;
    }
}

/* With no document to fill, it only checks the limits. */
static bool parse(yaml_document_t *doc, const char *text, uint32_t *line, struct error *err)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return error_no_memory(err);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    bool ok = doc ? yaml_parser_load(&parser, doc) || refuse_syntax(&parser, line, err)
                  : check_limits(&parser, line, err);
    yaml_parser_delete(&parser);
    return ok;
}

/* Mends what a paste from a forum or another code page leaves: no-break spaces, C1 controls, and code fences.
 */
static void mend(char *text)
{
    char *to = text;
    for (const char *s = text; *s; s++) {
        if (*s == '\xc2' && s[1] && (unsigned char)s[1] <= 0xa0)
            *to++ = *++s == '\xa0' ? ' ' : '?';
        else if ((to == text || to[-1] == '\n') && strncmp(s, "```", 3) == 0)
            *to++ = '#';
        else
            *to++ = *s;
    }
    *to = '\0';
}

bool tree_load(yaml_document_t *doc, char *text, uint32_t *line, struct error *err)
{
    mend(text);
    return parse(NULL, text, line, err) && parse(doc, text, line, err);
}

uint32_t tree_line(const yaml_node_t *node)
{
    return node ? (uint32_t)node->start_mark.line + 1 : 0;
}

const char *tree_text(const yaml_node_t *node)
{
    return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

bool tree_is(const yaml_node_t *node, const char *word)
{
    return strcasecmp(tree_text(node), word) == 0;
}

size_t tree_count(const yaml_node_t *node)
{
    if (node && node->type == YAML_SEQUENCE_NODE)
        return (size_t)(node->data.sequence.items.top - node->data.sequence.items.start);
    if (node && node->type == YAML_MAPPING_NODE)
        return (size_t)(node->data.mapping.pairs.top - node->data.mapping.pairs.start);
    return 0;
}

const yaml_node_t *tree_value(yaml_document_t *doc, const yaml_node_t *node, size_t i)
{
    bool in_sequence = node->type == YAML_SEQUENCE_NODE;
    const yaml_node_t *value = yaml_document_get_node(
        doc, in_sequence ? node->data.sequence.items.start[i] : node->data.mapping.pairs.start[i].value);
    bool is_null = value && value->type == YAML_SCALAR_NODE &&
                   (tree_is(value, "") || tree_is(value, "~") || tree_is(value, "null"));
    return is_null ? NULL : value;
}

const yaml_node_t *tree_key(yaml_document_t *doc, const yaml_node_t *mapping, size_t i)
{
    return mapping->type == YAML_MAPPING_NODE
               ? yaml_document_get_node(doc, mapping->data.mapping.pairs.start[i].key)
               : NULL;
}

const yaml_node_t *tree_find(yaml_document_t *doc, const yaml_node_t *mapping, const char *key)
{
    for (int merges = 0; merges < 4 && mapping && mapping->type == YAML_MAPPING_NODE; merges++) {
        const yaml_node_t *merged = NULL, *other_case = NULL;
        for (size_t i = 0; i < tree_count(mapping); i++) {
            const char *name = tree_text(tree_key(doc, mapping, i));
            if (strcasecmp(name, key) == 0 && strcmp(name, key) != 0)
                other_case = tree_value(doc, mapping, i);
            else if (strcmp(name, key) == 0)
                return tree_value(doc, mapping, i);
            else if (strcmp(name, "<<") == 0)
                merged = tree_value(doc, mapping, i);
        }
        if (other_case)
            return other_case;
        mapping = merged;
    }
    return NULL;
}
