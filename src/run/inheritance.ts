import { anyJson, fields, listOf, mapOf, text, type TypeOf } from '../source/shape.ts'

/** What a setup file leaves to the files below it. It is JSON, so that each gets a copy of its own, in any worker. */
export const INHERITANCE = fields(
  { variables: mapOf(anyJson), cookies: text, secrets: listOf(text), written: listOf(text) },
  ['variables', 'cookies', 'secrets', 'written'],
)

export type Inheritance = TypeOf<typeof INHERITANCE>

export const NOTHING_INHERITED: Inheritance = { variables: {}, cookies: '', secrets: [], written: [] }
