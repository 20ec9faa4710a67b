import { counted } from './format.ts';
import { phrases } from './language.ts';

export const text = phrases({
  skip: ['Skip to the content', '跳到主要内容'],
  navigation: ['Main', '主导航'],
  installation: ['Installation', '集群'],
  otherLanguage: ['中文', 'English'],
  toDark: ['Switch to dark', '切换到深色'],
  toLight: ['Switch to light', '切换到浅色'],
  open: ['Access control is off', '未启用访问控制'],
  logOut: ['Log out', '退出登录'],
  logOutTitle: ['Log out and discard your drafts?', '退出登录并丢弃草稿？'],
  logOutBody: [
    (count: number) => `This browser holds ${counted(count, 'unpublished draft')}, which logging out removes.`,
    (count: number) => `此浏览器中有 ${count} 份未发布的草稿，退出登录会将其删除。`,
  ],
  changePassword: ['Change password', '修改密码'],
  oldPassword: ['Present password', '当前密码'],
  newPassword: ['New password', '新密码'],
  passwordHint: ['You will be logged out everywhere.', '修改后，所有会话都需要重新登录。'],
  notFound: ['There is no such page', '页面不存在'],
  toOverview: ['Go to the overview', '返回概览'],
});
