/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Text files as people save them. UTF-8, UTF-16 (each with or without a byte
 * order mark) and Windows-1252, of which Latin-1 is a part, all become UTF-8.
 * CR LF and CR become LF, and the Ctrl-Z that closes a DOS file is dropped.
 */
#ifndef UTIL_TEXT_H
#define UTIL_TEXT_H

#include <stddef.h>

/**
 * text_decode() - make plain UTF-8 of a file's bytes
 * @name: the file's name, for messages
 * @data: its bytes
 * @size: how many
 *
 * Return: a string to free(), or NULL after logging why the data is no text.
 */
char *text_decode(const char *name, const void *data, size_t size);

/**
 * text_load() - read a file and text_decode() it
 * @path: the file, which may be a pipe
 * @max_size: the most bytes that it may hold
 *
 * Return: a string to free(), or NULL after logging the cause.
 */
char *text_load(const char *path, size_t max_size);

#endif
