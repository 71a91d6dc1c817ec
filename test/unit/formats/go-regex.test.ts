import { expect, it } from 'vitest'
import { compileGoRegex } from '../../../src/formats/go-regex.ts'

it.for([
  ['^.$', '😀', 'ab'],
  ['^[😀é]{2}$', '😀é', '😀'],
  ['^a\\sb$', 'a\tb', 'a\u00a0b'],
  ['^\\S+$', 'a\u00a0b', 'a b'],
  ['^[\\S]+$', 'a\u00a0b', 'a b'],
  ['^[\\s-x]+$', ' -x', 'a'],
  ['^[\\w-.]+.$', 'a-b.😀', 'a/b'],
  ['(?m)^b$', 'a\nb\nc', 'a\r\nb\r\nc'],
  ['^\\101$', 'A', '101'],
])('reads %s as Go does', ([regex, matching, other]) => {
  expect([matching, other].map((text) => compileGoRegex(regex).test(text))).toEqual([true, false])
})

it('rejects an escape that would be read as a letter', () => {
  expect(() => compileGoRegex('\\error')).toThrow('\\e is not supported')
})
