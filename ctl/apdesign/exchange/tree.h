/* ctl/apdesign/exchange/tree.h: a YAML document, through libyaml. A node may be NULL wherever one is taken,
 * and a key whose value is null counts as absent. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

#include <yaml.h>

enum { TREE_MAX_DEPTH = 32, TREE_MAX_ANCHORS = 1000, TREE_MAX_KEYS = 4096, TREE_MAX_EVENTS = 500000 };

/* Changes text. On success call yaml_document_delete(). On failure *line is the line at fault. */
bool tree_load(yaml_document_t *doc, char *text, uint32_t *line, struct error *err);
uint32_t tree_line(const yaml_node_t *node);
const char *tree_text(const yaml_node_t *node);          /* "" unless it is a scalar. */
bool tree_is(const yaml_node_t *node, const char *word); /* In any letter case. */

/* The entries of a mapping or a sequence; 0 for any other node. */
size_t tree_count(const yaml_node_t *node);
const yaml_node_t *tree_value(yaml_document_t *doc, const yaml_node_t *node, size_t i);
const yaml_node_t *tree_key(yaml_document_t *doc, const yaml_node_t *mapping,
                            size_t i); /* NULL in a sequence. */
/* Also looks in a mapping that is merged in with <<. */
const yaml_node_t *tree_find(yaml_document_t *doc, const yaml_node_t *mapping, const char *key);
