import { countUpTo } from '../collections.ts'

export interface SourceFile {
  /** An absolute path, or a URL. */
  readonly location: string
  readonly text: string
  /** Whether reading `location` as UTF-8 results in `text`. That is how a test runner reads it for a code frame. */
  readonly isPlainUtf8: boolean
}

export interface Position {
  readonly file: SourceFile
  readonly offset: number
}

/** Both count from 1. */
interface LineAndColumn {
  readonly line: number
  readonly column: number
}

const lineStartsByFile = new WeakMap<SourceFile, number[]>()

function lineStarts(file: SourceFile): number[] {
  let starts = lineStartsByFile.get(file)
  if (!starts) {
    starts = [0]
    for (const end of file.text.matchAll(/\r\n?|\n/g)) starts.push(end.index + end[0].length)
    lineStartsByFile.set(file, starts)
  }
  return starts
}

export function locate({ file, offset }: Position): LineAndColumn {
  const starts = lineStarts(file)
  const line = countUpTo(starts, offset)
  return { line, column: offset - (starts[line - 1] ?? 0) + 1 }
}

/** The line without its ending, or `undefined` outside the file. */
export function lineText(file: SourceFile, line: number): string | undefined {
  const starts = lineStarts(file)
  const start = starts[line - 1]
  return start === undefined ? undefined : file.text.slice(start, starts[line]).replace(/[\r\n]+$/, '')
}
