import { callMethod } from '../../source/reflect.ts'
import { STOP_KEY } from './provided.ts'

export default async function teardown(): Promise<void> {
  await callMethod(globalThis, STOP_KEY)
}
