import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { type ErrorCode, messageOf, ScriptError } from '../errors.ts'
import { propertyOf } from '../reflect.ts'
import type { Position } from '../syntax/position.ts'
import { isMismatch, Mismatch } from './expect.ts'

/** One reason why a test failed, before it is rendered for a test runner. */
export interface Failure {
  /** `AssertionError` for a check that failed. For one that could not run, it says where to look for the reason. */
  readonly name: string
  readonly message: string
  readonly at: Position
  /** The includes and steps that led to `at`, innermost first. */
  readonly via: readonly Position[]
  /** For a host that draws the diff itself, as Vitest does. */
  readonly diff?: { readonly actual: unknown; readonly expected: unknown } | undefined
  /** Stack lines from a plugin or an app that threw. */
  readonly frames: readonly string[]
}

/** The errors that are not the script's fault. */
const NAMES: Partial<Record<ErrorCode, string>> = {
  TIMEOUT: 'TimeoutError',
  NETWORK_ERROR: 'NetworkError',
  UNEXPECTED_RESPONSE: 'ResponseError',
}

export function toFailure(error: unknown, fallback: Position): Failure {
  const known = error instanceof ScriptError ? error : undefined
  const hostError = error instanceof Mismatch ? error.hostError : known ? undefined : error
  const isFromJest = propertyOf(hostError, 'matcherResult') !== undefined
  const [actual, expected] = [propertyOf(hostError, 'actual'), propertyOf(hostError, 'expected')]
  const hasDiff =
    !isFromJest && propertyOf(hostError, 'showDiff') !== false && (actual ?? expected) !== undefined
  // Jest's diff is its message, under a first line that names a matcher which the user never wrote.
  const jestDiff = known && isFromJest ? `\n\n${messageOf(hostError).replace(/^.*\n\n/, '')}` : ''
  return {
    name: isMismatch(error)
      ? 'AssertionError'
      : String((known && NAMES[known.code]) ?? propertyOf(error, 'name') ?? 'Error'),
    message: messageOf(error) + jestDiff,
    at: known?.at ?? fallback,
    via: known?.via ?? [],
    diff: hasDiff ? { actual, expected } : undefined,
    frames: known || isMismatch(error) ? [] : userFrames(error),
  }
}

/** The top of a stack, down to where it enters Callsheet, a package or Node. */
export function userFrames(error: unknown): string[] {
  const frames = framesOf(error)
  const end = frames.findIndex((frame) => !isInProject(frame))
  return frames.slice(0, end === -1 ? undefined : end)
}

/** All of a stack's lines that are in the user's code, even if it was a package that threw. */
export function projectFrames(error: unknown): string[] {
  return framesOf(error).filter(isInProject)
}

function framesOf(error: unknown): string[] {
  return String(propertyOf(error, 'stack')).match(/^ {4}at .*:\d+:\d+\)?$/gm) ?? []
}

function isInProject(frame: string): boolean {
  return !frame.includes(dirname(fileURLToPath(import.meta.url))) && !/node_modules|node:/.test(frame)
}
