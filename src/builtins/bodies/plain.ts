import type { Body } from '../../script/plugin.ts'
import { stringifyJson } from '../../source/json-text.ts'
import { anyJson } from '../../source/shape.ts'
import { binaryContent, readBinary, readNamedJson, readText, textContent } from '../content.ts'
import { builtIn } from '../key.ts'

export const json = builtIn<Body>({
  about: 'Sends this JSON, or that in a variable or "@file".',
  takes: anyJson,
  run: async (argument, context) => ({
    content: stringifyJson(await readNamedJson(argument, context)),
    contentType: 'application/json',
  }),
})

export const text = builtIn<Body>({
  about: 'Sends this text, these lines or the text in "@file", as UTF-8.',
  takes: textContent,
  run: async (argument, context) => ({
    content: await readText(argument, context),
    contentType: 'text/plain; charset=utf-8',
  }),
})

export const binary = builtIn<Body>({
  about: 'Sends these bytes, or those in "@file".',
  takes: binaryContent,
  run: async (argument, context) => ({
    content: await readBinary(argument, context),
    contentType: 'application/octet-stream',
  }),
})
