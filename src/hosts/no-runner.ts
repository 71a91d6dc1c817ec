import type * as ExpectPackage from 'expect'
import type { Rendering } from '../report/render.ts'
import type { Host } from '../run/step-state.ts'
import { lazy } from '../source/lazy.ts'

const loadExpect = lazy<typeof ExpectPackage>('expect')

/** The whole of a failure goes in its message, code frame and diff included. */
export const TEXT_ONLY: Pick<Rendering, 'hostFrames' | 'style'> = { hostFrames: () => false, style: 'text' }

/** For `runScripts`, and for setup and teardown, which belong to no test. */
export function hostWithoutRunner(): Host {
  return { expect: loadExpect().expect, print }
}

export function print(text: string): void {
  console.log(text)
}
