import { describeValue, isContainer, isNumber, isObject, type Json, ScriptError, toText } from '../kit.ts'
import { evaluate, type Frame, Missing, type Names, topFrame } from './evaluate.ts'
import { type Block, parseText, type Piece } from './parse-text.ts'

/** Sees each value before it is inserted, with the text so far, and may refuse it by throwing. */
type Guard = (value: Json, name: string, before: string) => void

/** Fills a Handlebars text, with nothing escaped. What is inserted is never parsed. */
export function renderText(text: string, names: Names, guard?: Guard): string {
  let result = ''
  const write = (pieces: readonly Piece[], frame: Frame): void => {
    for (const piece of pieces) {
      if (typeof piece === 'string') {
        result += piece
      } else if (piece.kind === 'block') {
        const turns = turnsOf(piece, frame)
        for (const turn of turns) write(piece.body, turn)
        if (turns.length === 0) write(piece.otherwise ?? [], frame)
      } else {
        const [value, name] = [evaluate(piece, frame), piece.kind === 'path' ? piece.written : 'lookup']
        guard?.(value, name, result)
        result += textOf(value, name)
      }
    }
  }
  write(parseText(text), topFrame(names))
  return result
}

/** The value with its type, if the text is one placeholder and nothing else. */
export function loneValue(text: string, names: Names): Json | undefined {
  const [only, other] = parseText(text)
  const isLone = typeof only === 'object' && only.kind !== 'block' && other === undefined
  return isLone ? evaluate(only, topFrame(names)) : undefined
}

function textOf(value: Json, name: string): string {
  if (Array.isArray(value)) return value.map((item) => textOf(item, name)).join(',')
  if (!isObject(value)) return value === null ? '' : toText(value)
  throw new ScriptError(
    `${name} gives ${describeValue(value)}, which cannot be written as text. Name one of its keys.`,
  )
}

/** A frame for each time that the block's body is written. */
function turnsOf(block: Block, frame: Frame): Frame[] {
  const { helper, includesZero, parameters } = block
  const value = subjectOf(block, frame)
  const enter = (context: Json, key?: Json): Frame => ({
    ...frame,
    // As in Handlebars, `../` passes over a block that stays in the same context.
    contexts: context === frame.contexts[0] ? frame.contexts : [context, ...frame.contexts],
    parameters: new Map([
      ...frame.parameters,
      ...parameters.map((name, index) => [name, [context, key][index] ?? null] as const),
    ]),
  })

  if (helper === 'each' || (!helper && Array.isArray(value))) {
    if (!isContainer(value) && value !== null)
      throw new ScriptError(`{{#each}} needs a list or an object, but found ${describeValue(value)}.`)
    const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value ?? {})
    return entries.map(([key, item], index) => ({
      ...enter(item, key),
      loops: [{ key, index, first: index === 0, last: index === entries.length - 1 }, ...frame.loops],
    }))
  }
  if (!helper) return value === true ? [frame] : value === false || value === null ? [] : [enter(value)]
  const isEmpty = Array.isArray(value)
    ? value.length === 0
    : value === null || value === false || value === ''
  if (helper === 'with') return isEmpty ? [] : [enter(value)]
  const holds = !isEmpty && (includesZero || !isNumber(value) || Number(value) !== 0)
  return holds === (helper === 'if') ? [frame] : []
}

/** A name may be missing only where the author has allowed for that. */
function subjectOf({ helper, subject, otherwise }: Block, frame: Frame): Json {
  try {
    return evaluate(subject, frame)
  } catch (error) {
    if (error instanceof Missing && (helper === 'if' || helper === 'unless' || otherwise)) return null
    throw error
  }
}
